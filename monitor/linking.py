"""Turns a kernel, with all the kernels that it calls, into machine code in one go.

Left to itself, numba optimises each function, makes machine code and wrappers for it, and does that again
inside each of its callers. Here a function is only translated to LLVM's language, once for its argument
types, and the rest is done for the kernels that Python calls. Nothing here touches rounding.

This reaches into numba, so `monitor.compiled` uses it only with the releases that it was tested on.
"""

import copy
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

from llvmlite import binding as llvm  # type: ignore[import-untyped]
from numba.core import compiler, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate
from numba.core.untyped_passes import InlineClosureLikes

Function = Callable[..., object]

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def linked_kernel(function: Function) -> Any:
    """What `numba.njit(cache=True, nogil=True, error_model="numpy")` gives, but quicker to compile."""
    return _Kernel(function, targetoptions=_OPTIONS, pipeline_class=_Builder)


def prepare_loading() -> None:
    """Cached machine code needs only numba's memory manager, where numba would import all its compiler."""
    rtsys.initialize(cpu_target.target_context)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Function, *arguments: Any, **options: Any) -> None:
        super().__init__(function, *arguments, **options)
        self._cache = _Cache(function)

    @cached_property
    def _numba_type_(self) -> Any:
        """How other kernels call this one. They give all its arguments, by position."""
        function = self.py_func

        class Call(AbstractTemplate):  # type: ignore[misc]
            key = staticmethod(function)

            def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
                plain = tuple(map(unliteral, arguments))  # or each constant gets its own translation
                return None if keywords else _translate(function, plain).signature

        def call(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            callee = _translate(function, signature.args)
            target.add_linking_libs(callee.library.with_callees())
            return target.call_internal(builder, callee.fndesc, signature, arguments)

        self.targetctx.insert_func_defn([(call, function, (VarArg(types.Any),))])
        return types.Function(Call)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, target: Any) -> Any:
        prepare_loading()
        return super().load_overload(signature, _without_refresh(target))


class _Builder(compiler.CompilerBase):  # type: ignore[misc]
    def compile_extra(self, function: Function) -> Any:
        """Join a kernel's translation to those of its callees and to a wrapper that Python can call."""
        with _no_garbage_collection():
            kernel = _translate(function, tuple(self.state.args))
            # The wrapper's constants are found by name, and a caller's cache holds the kernel without them.
            target, description = kernel.target_context, copy.copy(kernel.fndesc)
            description.env_name += ".wrapped"
            environment = Environment.from_fndesc(description)
            program = _Program(target.codegen(), description.llvm_cpython_wrapper_name)
            program.enable_object_caching()
            with target.push_code_library(program):
                target.add_linking_libs(kernel.library.with_callees())
                target.create_cpython_wrapper(
                    program, description, environment, kernel.call_helper, release_gil=True
                )
            entry_point = target.get_executable(program, description, environment)
        return kernel._replace(
            library=program, entry_point=entry_point, fndesc=description, environment=environment
        )


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Optimising waits until all is linked."""
        module.data_layout = self._codegen._data_layout


class _Translation(_Library):
    """One function in LLVM's language, not yet joined to those that it calls."""

    def with_callees(self) -> list[Any]:
        return list(dict.fromkeys([self, *self._linking_libraries]))

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Program(_Library):
    """The machine code of a kernel, under the name of its one function that is called from outside."""

    def _optimize_final_module(self) -> None:
        """Loops are vectorised. Unrolled, they take twice as long to compile and run no faster."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.name != self.name:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling, tuning.loop_interleaving = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Typing:
    """Numba's typing context, with a memory: it would work out the type of each `a + b` on every pass."""

    def __init__(self) -> None:
        self._known: dict[object, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        call = (function, tuple(arguments), tuple(dict(keywords).items()))
        if call not in self._known:
            self._known[call] = cpu_target.typing_context.resolve_function_type(function, arguments, keywords)
        return self._known[call]


_TYPING = _Typing()


class _Translator(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        """Without the searches for closures to inline and array expressions to fuse: kernels have none."""
        [pipeline] = super().define_pipelines()
        needless = (InlineClosureLikes, NopythonRewrites)
        pipeline.passes = [(step, text) for step, text in pipeline.passes if step not in needless]
        return [pipeline]


@cache
def _translate(function: Function, arguments: tuple[Any, ...]) -> Any:
    target = _without_refresh(cpu_target.target_context)
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), _OPTIONS)
    flags.no_compile = True
    library = _Translation(target.codegen(), function.__qualname__)
    translated = _Translator(_TYPING, target, library, arguments, None, flags, {}).compile_extra(function)
    return translated._replace(type_annotation=None, metadata=None)


def _without_refresh(target: Any) -> Any:
    """Numba looks for new extensions at every access to an array. Once for each program is enough."""
    return target.subtarget(refresh=lambda: None)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would search again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
