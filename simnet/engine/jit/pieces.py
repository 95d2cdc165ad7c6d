"""Compiles an engine function as far as LLVM's simplified intermediate form, and no further.

numba would optimise each function in full with all that it calls, and make machine code of it. These only
ever run inlined in a kernel, so that work is done once, for the kernel.
"""

from functools import cache
from types import CodeType
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

_MOST_BYTES_SIMPLIFIED = 70_000
"""A larger piece is most of a kernel, and can wait for it."""


class _Piece(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Simplifying at every level, and not only at the top, makes some kernels a seventh faster."""
        if len(self._final_module.as_bitcode()) > _MOST_BYTES_SIMPLIFIED:
            return
        inliner = binding.create_new_module_pass_manager()
        inliner.add_always_inliner_pass()
        inliner.run(self._final_module, self._codegen._pass_builder())
        for function in self.get_defined_functions():
            passes, builder = self._codegen._function_pass_manager()
            passes.run(function, builder)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_Piece":
        """numba asks it only to `set_env`."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """It is set in the kernel."""


class _Typing:
    """A typing context that remembers what an operator makes of two numbers. numba asks again and again."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        is_operator = getattr(function, "__module__", "") == "_operator" and not keywords
        if is_operator and all(isinstance(kind, types.Number | types.Boolean) for kind in arguments):
            return _signature(self._context, function, tuple(arguments))
        return self._context.resolve_function_type(function, arguments, keywords)


@cache
def _signature(context: Any, operator: Any, arguments: tuple[Any, ...]) -> Any:
    return context.resolve_function_type(operator, arguments, {})


class PieceCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Piece(state.targetctx.codegen(), state.func_id.func_qualname)
        state.typingctx = _Typing(state.typingctx)
        idle = [NopythonRewrites]  # it fuses arithmetic on whole arrays
        if not any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts):
            idle.append(InlineClosureLikes)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in idle]
        return [pipeline]


def set_environments(kernel: Any) -> None:
    """Those of a kernel's pieces, through which they reach Python's objects, as `print` does."""
    for environment in kernel._find_referenced_environments():
        kernel.codegen.set_env(environment.env_name, environment)
