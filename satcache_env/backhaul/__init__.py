"""Image backhaul: routing, storing and compressing images against their deadlines."""
