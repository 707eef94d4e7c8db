"""What every layer needs: messages, files, and the bridge to compiled code."""
