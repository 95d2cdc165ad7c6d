"""Compiles an engine function as far as LLVM's simplified intermediate form, and no further.

numba would optimise each function in full with all that it calls, and make machine code of it. These only
ever run inlined in a kernel, so that work is done once, for the kernel.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Piece(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Simplifying at every level, and not only at the top, makes some kernels a seventh faster."""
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


class PieceCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Piece(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def set_environments(kernel: Any) -> None:
    """Those of a kernel's pieces, through which they reach Python's objects, as `print` does."""
    for environment in kernel._find_referenced_environments():
        kernel.codegen.set_env(environment.env_name, environment)
