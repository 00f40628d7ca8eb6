"""Named arrays and numbers that kernels take by reference, and an undo log for their writes.

numba copies a named tuple of arrays into every function that it calls, which costs more than a
move does. A `Bundle` is a single pointer. In a kernel its arrays have `len` and one or two indices,
none of them negative. NUMBA_BOUNDSCHECK=1 checks those.

"""

import dataclasses
import functools
import hashlib
import inspect
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_model,
    unbox,
)

from lotdeap.core.kernels.jit import Array, helper

# The words that describe one field. A number is held in the first.
_DATA, _ROWS, _COLUMNS, _LOG = range(4)
_WORDS = 4
# An undo log is its count of writes and its size, and then each write's address and old value.
_COUNT, _SIZE, _HEADER = range(3)
_WORD = ir.IntType(64)


class _TableType(types.Type):
    def __init__(self, dtype: Any, is_logged: bool) -> None:
        self.dtype, self.is_logged = dtype, is_logged
        super().__init__(f"Table({dtype}, logged={is_logged})")


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}#{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


class _TypeWithMethods(_BundleType):
    """Apart, so that a method's name may be that of another bundle's field."""


class _Table(NamedTuple):
    axes: tuple[str, ...]
    dtype: np.dtype
    fill: float = 0
    is_logged: bool = False


def table(axes: str, dtype: type = float, *, fill: float = 0, logged: bool = False) -> Any:
    """Declare an array of a bundle, as in `lot: Array = table("route period")`.

    An axis such as "item+1" is one longer than "item". Kernels' writes to a `logged` array go
    into the bundle's `undo_log`.
    """
    assert not logged or np.dtype(dtype).itemsize == 8, "the log holds words"
    return _Table(tuple(axes.split()), np.dtype(dtype), fill, logged)


def part(bundle: "type[Bundle]") -> Any:
    """Declare a bundle inside a bundle, as in `plant: Plant = part(Plant)`. It must be given."""
    return bundle


def _numba_type(name: str, fields: dict[str, Any], has_methods: bool = False) -> _BundleType:
    def kind(field: Any) -> Any:
        if isinstance(field, type):
            return vars(field)["_numba_type_"]
        if isinstance(field, _Table):
            return _TableType(numba.from_dtype(field.dtype), field.is_logged)
        return types.float64 if isinstance(field, float) else types.int64

    made = _TypeWithMethods if has_methods else _BundleType
    return made(name, {key: kind(field) for key, field in fields.items()})


def _axis(name: str) -> tuple[str, int]:
    base, _, more = name.partition("+")
    return base, int(more or 0)


class Bundle:
    """Arrays and numbers by name. A subclass declares its arrays by `table`, and its numbers by
    their defaults. The arrays that are not given are made, with the lengths of the given ones or
    of `sizes`. A bundle of no subclass holds whatever it is given.
    """

    _fields: ClassVar[dict[str, Any]] = {}
    _numba_type_: _BundleType
    sizes: dict[str, int]

    def __init_subclass__(cls, has_methods: bool = False) -> None:
        if cls._fields:  # It adds only behaviour to its base.
            return
        cls._fields = {name: vars(cls)[name] for name in inspect.get_annotations(cls)}
        cls._numba_type_ = _numba_type(cls.__name__, cls._fields, has_methods)
        for name in cls._fields:
            delattr(cls, name)

    def __init__(self, sizes: Mapping[str, int] | None = None, /, **given: Any) -> None:
        own, fields = vars(self), self._fields
        if not fields:
            fields = {name: _declared_like(name, value) for name, value in given.items()}
            own["_numba_type_"] = _numba_type("Bundle", fields)
        assert given.keys() <= fields.keys(), f"not declared: {given.keys() - fields.keys()}"
        tables = {name: field for name, field in fields.items() if isinstance(field, _Table)}
        own["sizes"] = _lengths(tables, given, dict(sizes or {}))
        for name, field in tables.items():
            if name in given:
                own[name] = np.ascontiguousarray(given[name], field.dtype)
            else:
                shape = [self.sizes[base] + more for base, more in map(_axis, field.axes)]
                own[name] = np.zeros(shape, field.dtype)
                if field.fill:
                    own[name].fill(field.fill)
        words = np.zeros((len(fields), _WORDS), np.int64)
        own.update(_words=words, _address=words.ctypes.data, _numbers={})
        for row, (name, field) in zip(words, fields.items(), strict=True):
            if name in tables:
                log = own["undo_log"].ctypes.data if field.is_logged else 0
                row[:] = own[name].ctypes.data, len(own[name]), own[name].shape[-1], log
            elif isinstance(field, type):
                own[name], row[_DATA] = given[name], given[name]._address
            else:
                own["_numbers"][name] = row.view(np.float64) if isinstance(field, float) else row
                setattr(self, name, given.get(name, field))

    if not TYPE_CHECKING:  # A type checker should know only the declared fields.

        def __getattr__(self, name: str) -> Any:
            try:
                return vars(self)["_numbers"][name].item(_DATA)
            except KeyError:
                raise AttributeError(name) from None

        def __setattr__(self, name: str, value: Any) -> None:
            self._numbers[name][_DATA] = value

    def __reduce__(self) -> Any:
        raise TypeError("a bundle holds addresses, and cannot leave its process")


def _declared_like(name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _Table(tuple(f"{name} {axis}" for axis in range(value.ndim)), value.dtype)
    return value


def _lengths(
    tables: dict[str, _Table], given: dict[str, Any], sizes: dict[str, int]
) -> dict[str, int]:
    """The length of each axis. Kernels check no index, so the arrays must agree on them."""
    for name in tables.keys() & given.keys():
        for axis, length in zip(tables[name].axes, np.shape(given[name]), strict=True):
            base, more = _axis(axis)
            if sizes.setdefault(base, length - more) != length - more:
                raise ValueError(f"{name} has {length} along {axis}, and {base} is {sizes[base]}")
    return sizes


def numbers_of(kind: type) -> Any:
    """Declare a frozen dataclass of numbers inside a bundle. It is given as `as_bundle(...)`."""
    return _bundle_class(kind)


@functools.cache
def _bundle_class(kind: Any) -> type[Bundle]:
    zeros = {name: number(0) for name, number in inspect.get_annotations(kind).items()}
    return type(kind.__name__, (Bundle,), {"__annotations__": zeros, **zeros})


@functools.lru_cache
def as_bundle(numbers: Any) -> Any:
    """A frozen dataclass of numbers, as kernels take it."""
    return numbers_of(type(numbers))(**dataclasses.asdict(numbers))


def clear_logged(bundle: Bundle) -> None:
    """Set the logged arrays to what they were at first."""
    for name, field in bundle._fields.items():
        if isinstance(field, _Table) and field.is_logged:
            getattr(bundle, name).fill(field.fill)


def new_undo_log(writes: int) -> Array:
    log = np.empty(_HEADER + 2 * (writes + 1), np.int64)
    log[:_HEADER] = 0, writes
    return log


@register_model(_TableType)
@register_model(_BundleType)
@register_model(_TypeWithMethods)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_BundleType)
def _unbox(_: Any, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:
        return bundle.fields.get(name)


def offer_method(name: str, function: Any) -> None:
    """Let compiled code call `function` as a method of the bundle that `has_methods`."""

    @overload_method(_TypeWithMethods, name)
    def typed(bundle: Any, *arguments: Any) -> Any:
        def call(bundle: Any, *arguments: Any) -> Any:
            return function(bundle, *arguments)

        return call


def _field(context: Any, builder: Any, kind: _BundleType, bundle: Any, name: str) -> Any:
    words = builder.gep(bundle, [_WORD(_WORDS * list(kind.fields).index(name))])
    if isinstance(kind.fields[name], _TableType):
        return words
    return builder.bitcast(words, context.get_value_type(kind.fields[name]).as_pointer())


@lower_getattr_generic(_BundleType)
def _get_field(context: Any, builder: Any, kind: _BundleType, bundle: Any, name: str) -> Any:
    field = _field(context, builder, kind, bundle, name)
    return field if isinstance(kind.fields[name], _TableType) else builder.load(field)


@lower_setattr_generic(_BundleType)
def _set_number(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    number = context.cast(builder, arguments[1], given, kind.fields[name])
    builder.store(number, _field(context, builder, kind, arguments[0], name))


@templates.infer_global(operator.getitem)
@templates.infer_global(operator.setitem)
@templates.infer_global(len)
class _TableOperations(templates.AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        if not isinstance(table := arguments[0], _TableType):
            return None
        if len(arguments) == 1:
            return templates.signature(types.int64, table)
        index = types.int64
        if isinstance(arguments[1], types.BaseTuple):
            index = types.UniTuple(types.int64, 2)
        if len(arguments) == 2:
            return templates.signature(table.dtype, table, index)
        return templates.signature(types.none, table, index, table.dtype)


def _word(builder: Any, table: Any, which: int) -> Any:
    """A word of a table's description. It never changes, so loops need not read it again."""
    word = builder.load(builder.gep(table, [_WORD(which)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _cell(context: Any, builder: Any, kind: _TableType, table: Any, index: Any) -> Any:
    indices = [index] if index.type == _WORD else cgutils.unpack_tuple(builder, index, 2)
    for which, position in zip((_ROWS, _COLUMNS), indices, strict=False):
        if numba.config.BOUNDSCHECK:
            with builder.if_then(
                builder.icmp_unsigned(">=", position, _word(builder, table, which))
            ):
                context.call_conv.return_user_exc(builder, IndexError, (builder.function.name,))
    offset = indices[0]
    if len(indices) == 2:
        offset = builder.add(builder.mul(offset, _word(builder, table, _COLUMNS)), indices[1])
    cells = context.get_data_type(kind.dtype).as_pointer()
    return builder.gep(builder.inttoptr(_word(builder, table, _DATA), cells), [offset])


@lower_builtin(len, _TableType)
def _length(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return _word(builder, arguments[0], _ROWS)


@lower_builtin(operator.getitem, _TableType, types.Any)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    return context.unpack_value(builder, kind.dtype, _cell(context, builder, kind, *arguments))


@lower_builtin(operator.setitem, _TableType, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (table, index, value) = signature.args[0], arguments
    cell = _cell(context, builder, kind, table, index)
    if kind.is_logged:
        log = builder.inttoptr(_word(builder, table, _LOG), _WORD.as_pointer())
        count, size = builder.load(log), _word(builder, log, _SIZE)
        entry = builder.gep(log, [builder.add(builder.add(count, count), _WORD(_HEADER))])
        builder.store(builder.ptrtoint(cell, _WORD), entry)
        old = builder.load(builder.bitcast(cell, _WORD.as_pointer()))
        builder.store(old, builder.gep(entry, [_WORD(1)]))
        has_room = builder.zext(builder.icmp_signed("<", count, size), _WORD)
        builder.store(builder.add(count, has_room), log)
    context.pack_value(builder, kind.dtype, value, cell)
    return context.get_dummy_value()


@intrinsic
def _restore(_: Any, address: Any, old: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.none(types.int64, types.int64), generate


@intrinsic
def call_on_rows(_: Any, code: Any, first: Any, second: Any, third: Any, n: Any, m: Any) -> Any:
    """Call the C function at `code` with three of a bundle's arrays and two lengths."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        row = ir.DoubleType().as_pointer()
        function = ir.FunctionType(ir.DoubleType(), [row, row, row, _WORD, _WORD]).as_pointer()
        rows = [builder.inttoptr(_word(builder, table, _DATA), row) for table in arguments[1:4]]
        return builder.call(builder.inttoptr(arguments[0], function), [*rows, *arguments[4:]])

    word = types.int64
    return types.float64(word, first, second, third, word, word), generate


@helper
def savepoint(bundle: Any) -> int:
    return bundle.undo_log[_COUNT]


@helper
def commit(bundle: Any) -> None:
    bundle.undo_log[_COUNT] = 0


@helper
def can_roll_back(bundle: Any) -> bool:
    return bundle.undo_log[_COUNT] < bundle.undo_log[_SIZE]


@helper
def roll_back(bundle: Any, point: int) -> bool:
    """Undo the writes since a savepoint. False if they have filled the whole log, and so stand."""
    log = bundle.undo_log
    if can_roll_back(bundle):
        for write in range(log[_COUNT] - 1, point - 1, -1):
            _restore(log[_HEADER + 2 * write], log[_HEADER + 2 * write + 1])
        log[_COUNT] = point
    return log[_COUNT] == point


def first_axis(bundle: type[Bundle], name: str) -> str:
    return bundle._fields[name].axes[0]
