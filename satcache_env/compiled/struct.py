"""`Struct`: named fields that Python and kernels share, in place.

    class Tank(Struct):
        level: float
        history: Annotated[NDArray[np.float64], 1]    # an array, and its dimensions
        pipes: Annotated[Records, PIPE]               # a row of records of dtype PIPE
        network: Network                              # another struct

Python sees ordinary numbers and NumPy arrays, and may give a field a new array. Kernels read
and write the numbers and the arrays' elements, but may not replace an array or return one of
the fields. A kernel receives a single pointer and counts no references: with Numba's own
tuples and structs, passing the arrays around costs more than a step of the dynamics.
"""

import copy
import typing
from typing import Annotated, Any, ClassVar, Self

import numba
import numpy as np
from numpy.typing import NDArray

from satcache_env.compiled.struct_lowering import StructType

Floats = Annotated[NDArray[np.float64], 1]
Floats2D = Annotated[NDArray[np.float64], 2]
Floats3D = Annotated[NDArray[np.float64], 3]
Ints = Annotated[NDArray[np.int32], 1]
Ints2D = Annotated[NDArray[np.int32], 2]
Ints3D = Annotated[NDArray[np.int32], 3]
Flags = Annotated[NDArray[np.bool_], 1]
Flags2D = Annotated[NDArray[np.bool_], 2]
Records = NDArray[Any]  # Python reads `rows["name"]`, kernels `rows[i].name`
Record = Any  # one element of `Records`, inside a kernel

_WORD_BYTES = 8


def record(**fields: type) -> np.dtype[Any]:
    """The dtype of a record with these named fields."""
    return np.dtype(list(fields.items()), align=True)


class Struct:
    """Numbers start at zero and arrays empty, unless given to the constructor."""

    _numba_type_: ClassVar[StructType]
    _header_words: ClassVar[int]
    _fields: ClassVar[dict[str, Any]]
    address: int

    def __init_subclass__(cls) -> None:
        cls._fields, cls._header_words = {}, 0
        for name, hint in typing.get_type_hints(cls, include_extras=True).items():
            if name not in Struct.__annotations__:
                field = cls._fields[name] = _field(name, cls._header_words, hint)
                cls._header_words += field.words
                setattr(cls, name, field)
        cls._numba_type_ = StructType(
            f"{cls.__module__}.{cls.__qualname__}",
            {name: (f.numba_type, f.word * _WORD_BYTES) for name, f in cls._fields.items()},
        )

    def __init__(self, **values: Any) -> None:
        header = np.zeros(self._header_words, np.int64)
        self.__dict__.update(
            address=header.ctypes.data, _ints=header.data, _floats=header.view(np.float64).data
        )
        self.assign(**values)

    def assign(self, **values: Any) -> None:
        """Set every field as the constructor does, but at the same address."""
        for name, field in self._fields.items():
            setattr(self, name, values.pop(name) if name in values else field.blank())
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __setstate__(self, values: dict[str, Any]) -> None:
        Struct.__init__(self, **{name: _owned(value) for name, value in values.items()})

    def copy(self) -> Self:
        return copy.deepcopy(self)


class SharedStruct(Struct):
    """A struct that is never changed once built, so that copies of a state can share it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class _Field:
    """An integer. Like every field, it starts at a word of the header that kernels see."""

    numba_type: Any = numba.int64
    words = 1

    def __init__(self, name: str, word: int) -> None:
        self.name = name
        self.word = word

    def blank(self) -> Any:
        return 0

    def __get__(self, struct: Any, owner: type) -> Any:
        return self if struct is None else struct._ints[self.word]

    def __set__(self, struct: Any, value: Any) -> None:
        struct._ints[self.word] = value


class _Flag(_Field):
    numba_type = numba.boolean  # the word's first byte; Numba runs on little-endian machines

    def __get__(self, struct: Any, owner: type) -> Any:
        return self if struct is None else struct._ints[self.word] != 0

    def __set__(self, struct: Any, value: Any) -> None:
        struct._ints[self.word] = bool(value)


class _Float(_Field):
    numba_type = numba.float64

    def __get__(self, struct: Any, owner: type) -> Any:
        return self if struct is None else struct._floats[self.word]

    def __set__(self, struct: Any, value: Any) -> None:
        struct._floats[self.word] = value


class _Reference(_Field):
    """Another struct. Python keeps it alive and the header holds its address."""

    def __init__(self, name: str, word: int, numba_type: Any) -> None:
        super().__init__(name, word)
        self.numba_type = numba_type

    def blank(self) -> Any:
        raise TypeError(f"the field {self.name} must be given")

    def __get__(self, struct: Any, owner: type) -> Any:
        return self if struct is None else struct.__dict__[self.name]

    def __set__(self, struct: Any, value: Any) -> None:
        if value._numba_type_ != self.numba_type:
            raise TypeError(f"{self.name} must be a {self.numba_type}")
        struct.__dict__[self.name] = value
        struct._ints[self.word] = value.address


class _Array(_Reference):
    """An array. The header holds its address and then its shape."""

    def __init__(self, name: str, word: int, dtype: np.dtype[Any], dimensions: int) -> None:
        super().__init__(name, word, numba.types.Array(numba.from_dtype(dtype), dimensions, "C"))
        self.dtype = dtype
        self.dimensions = dimensions
        self.words = 1 + dimensions

    def blank(self) -> Any:
        return np.zeros((0,) * self.dimensions, self.dtype)

    def __set__(self, struct: Any, value: Any) -> None:
        array = np.ascontiguousarray(value, self.dtype)
        if array.ndim != self.dimensions:
            raise TypeError(f"{self.name} must have {self.dimensions} dimensions")
        struct.__dict__[self.name] = array
        for word, content in enumerate((array.ctypes.data, *array.shape), self.word):
            struct._ints[word] = content


def _owned(value: Any) -> Any:
    """Ray and joblib unpickle arrays as views of memory that is shared, and often read-only."""
    if isinstance(value, np.ndarray) and not (value.flags.owndata and value.flags.writeable):
        return np.array(value)
    return value


def _field(name: str, word: int, hint: Any) -> _Field:
    if typing.get_origin(hint) is Annotated:
        array_hint, detail = typing.get_args(hint)
        if isinstance(detail, np.dtype):
            return _Array(name, word, detail, 1)
        return _Array(name, word, np.dtype(_element_type(array_hint)), detail)
    if issubclass(hint, Struct):
        return _Reference(name, word, hint._numba_type_)
    return {int: _Field, bool: _Flag, float: _Float}[hint](name, word)


def _element_type(hint: Any) -> Any:
    """`NDArray[T]` has the argument `T` from NumPy 2.5, and `(shape, dtype[T])` before it."""
    arguments = typing.get_args(hint)
    return _element_type(arguments[-1]) if arguments else hint
