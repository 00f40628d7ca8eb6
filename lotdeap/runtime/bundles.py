"""Named arrays and numbers that kernels take by reference, and an undo log for their writes.

numba copies a named tuple of arrays into every function that it calls, which costs more than a
move does. A `Bundle` is a single pointer. In a kernel its arrays have `len` and one or two indices,
none of them negative. NUMBA_BOUNDSCHECK=1 checks those.
"""

import operator
from collections.abc import Collection
from typing import Any, ClassVar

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
    register_model,
    unbox,
)

from lotdeap.runtime.jit import Array, helper

# The words that describe one field. A number is held in the first.
_DATA, _ROWS, _COLUMNS, _LOG = range(4)
_WORDS = 4
# An undo log is its count of writes and its size, and then each write's address and old value.
_COUNT, _SIZE, _HEADER = range(3)
_WORD = ir.IntType(64)


class _TableType(types.Type):
    def __init__(self, dtype: Any, is_logged: bool) -> None:
        self.dtype, self.is_logged = dtype, is_logged
        super().__init__(f"{'Logged' * is_logged}Table({dtype})")


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields, self.layout = fields, tuple(fields.items())
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.layout


class Bundle:
    """Arrays and numbers by name. Kernels' writes to the `logged` arrays go into `undo_log`."""

    logged: ClassVar[Collection[str]] = ()

    def __init__(self, **fields: Any) -> None:
        words, kinds, own = np.zeros((len(fields), _WORDS), np.int64), {}, vars(self)
        logged = self.logged
        own["_numbers"] = {}
        for row, (name, value) in zip(words, fields.items(), strict=True):
            if isinstance(value, np.ndarray):
                own[name] = value = np.ascontiguousarray(value)
                assert name not in logged or value.itemsize == 8
                log = fields["undo_log"].ctypes.data if name in logged else 0
                row[:] = value.ctypes.data, len(value), value.shape[-1], log
                kinds[name] = _TableType(numba.from_dtype(value.dtype), name in logged)
            else:
                is_float = isinstance(value, float)
                own["_numbers"][name] = row.view(np.float64) if is_float else row
                kinds[name] = types.float64 if is_float else types.int64
                setattr(self, name, value)
        own.update(_words=words, _address=words.ctypes.data)
        own["_numba_type_"] = _BundleType(type(self).__name__, kinds)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_numbers", ()):
            raise AttributeError(name)
        return self._numbers[name][_DATA].item()

    def __setattr__(self, name: str, value: Any) -> None:
        self._numbers[name][_DATA] = value

    def __reduce__(self) -> Any:
        raise TypeError("a bundle holds addresses, and cannot leave its process")


def new_undo_log(writes: int) -> Array:
    log = np.empty(_HEADER + 2 * (writes + 1), np.int64)
    log[:_HEADER] = 0, writes
    return log


@register_model(_TableType)
@register_model(_BundleType)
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
    """Call the C function at `code` with two of a bundle's arrays, an address and two lengths."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        row = ir.DoubleType().as_pointer()
        function = ir.FunctionType(ir.DoubleType(), [row, row, row, _WORD, _WORD]).as_pointer()
        addresses = [*(_word(builder, table, _DATA) for table in arguments[1:3]), arguments[3]]
        rows = [builder.inttoptr(address, row) for address in addresses]
        return builder.call(builder.inttoptr(arguments[0], function), [*rows, *arguments[4:]])

    word = types.int64
    return types.float64(word, first, second, word, word, word), generate


@helper
def savepoint(bundle: Bundle) -> int:
    return bundle.undo_log[_COUNT]


@helper
def commit(bundle: Bundle) -> None:
    bundle.undo_log[_COUNT] = 0


@helper
def roll_back(bundle: Bundle, point: int) -> bool:
    """Undo the writes since a savepoint. False if they have filled the whole log, and so stand."""
    log = bundle.undo_log
    if log[_COUNT] < log[_SIZE]:
        for write in range(log[_COUNT] - 1, point - 1, -1):
            _restore(log[_HEADER + 2 * write], log[_HEADER + 2 * write + 1])
        log[_COUNT] = point
    return log[_COUNT] == point
