"""Finding and loading plugins, so that a broken one is named and the others keep working."""

import functools
import os
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import pluggy

from vatican._notices import notice
from vatican._plugins import hooks
from vatican._plugins.hooks import PROJECT, Construction

if TYPE_CHECKING:
    from vatican._plugins.exporter import Exporter

Item = TypeVar("Item", Construction, "Exporter")

PLUGIN_FAULTS = (Exception, SystemExit)
"""What is caught from a plugin's code. Ctrl-C is the user's, and passes."""


def describe(fault: BaseException) -> str:
    return f"{type(fault).__name__}: {fault}".rstrip(". :")


@attrs.frozen
class Owner:
    """A plugin's name, and the package that installed it."""

    name: str
    package: str

    def __str__(self) -> str:
        return f"{self.name} ({self.package})"


class Registry:
    """Plugins by name. Of two that clash, the one that was added first stays."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hooks)
        self.added: dict[str, Owner] = {}
        self.owners: dict[Construction | Exporter, Owner] = {}
        self.problems: list[tuple[Owner, str]] = []

    def add(self, name: str, package: str, load: Callable[[], object]) -> None:
        owner = Owner(name, package)
        if (first := self.added.setdefault(name, owner)) is not owner:
            self._report(owner, f"was skipped: {first.package} already has a plugin of that name")
            return
        try:
            plugin = load()
            self._manager.register(plugin, name)
            self._manager.check_pending()
            if not self._manager.get_hookcallers(plugin):
                raise LookupError("it has no function marked with @vatican.hookimpl")
        except PLUGIN_FAULTS as fault:
            if self._manager.has_plugin(name):  # pluggy leaves a rejected plugin half registered
                self._manager.unregister(name=name)
            self._report(owner, f"failed to load ({describe(fault)})")

    @functools.cached_property
    def constructions(self) -> dict[str, Construction]:
        return self._collect("vatican_constructions", Construction)

    @functools.cached_property
    def exporters(self) -> dict[str, "Exporter"]:
        from vatican._plugins.exporter import Exporter

        return self._collect("vatican_exporters", Exporter)

    def _collect(self, hook: str, kind: type[Item]) -> dict[str, Item]:
        """Ask each plugin on its own, since through pluggy one that raises would stop them all."""
        asked: dict[str, Any] = {
            impl.plugin_name: impl.function
            for impl in getattr(self._manager.hook, hook).get_hookimpls()
        }
        found: dict[str, Item] = {}
        for owner in (owner for name, owner in self.added.items() if name in asked):
            try:
                items = _valid(asked[owner.name](), kind)
            except PLUGIN_FAULTS as fault:
                self._report(owner, f"failed in {hook} ({describe(fault)})")
                continue
            for item in items:
                if found.setdefault(item.name, item) is item:
                    self.owners[item] = owner
                else:
                    holder = self.owners[found[item.name]]
                    self._report(
                        owner,
                        f"has its {item.name!r} skipped: plugin {holder} already uses that name",
                    )
        return dict(sorted(found.items()))

    def _report(self, plugin: Owner, problem: str) -> None:
        self.problems.append((plugin, problem))
        notice(f"Plugin {plugin} {problem}. Mend or uninstall it; the other plugins still work.")


def _valid(result: Iterable[object] | None, kind: type[Item]) -> list[Item]:
    items = []
    for item in [result] if isinstance(result, kind) else result or ():
        if not isinstance(item, kind):
            raise TypeError(f"it yielded {item!r}, not a vatican.{kind.__name__}")
        if not re.fullmatch(r"\w[\w.-]*", item.name):
            raise ValueError(f"the name {item.name!r} is not letters, digits and hyphens")
        items.append(item)
    return items


@functools.cache
def installed() -> Registry:
    """The plugins of the entry-point group "vatican": the built-in ones, then others by name.

    If VATICAN_PLUGINS is set, only the packages that it lists are loaded beside the built-in ones.
    """
    from importlib.metadata import entry_points

    allowed = os.environ.get("VATICAN_PLUGINS")
    points = list(entry_points(group=PROJECT))
    names = {dist: dist.name for dist in {point.dist for point in points} if dist}
    packages = {point: names[point.dist] if point.dist else "unknown" for point in points}
    registry = Registry()
    for point in sorted(points, key=lambda p: (packages[p] != PROJECT, packages[p], p.name)):
        if allowed is None or packages[point] in [PROJECT, *allowed.split(",")]:
            registry.add(point.name, packages[point], point.load)
    return registry


@attrs.frozen
class Plugin:
    """An installed plugin: what it provides, and what is wrong with it."""

    name: str
    package: str
    constructions: tuple[str, ...]
    exporters: tuple[str, ...]
    problems: tuple[str, ...]


def plugins() -> list[Plugin]:
    """The installed plugins, the broken ones too."""
    registry = installed()
    kinds: list[dict[str, Any]] = [registry.constructions, registry.exporters]
    result = []
    for owner in dict.fromkeys([*registry.added.values(), *(o for o, _ in registry.problems)]):
        constructions, exporters = (
            tuple(name for name, item in kind.items() if registry.owners[item] == owner)
            for kind in kinds
        )
        problems = tuple(problem for whose, problem in registry.problems if whose == owner)
        result.append(Plugin(owner.name, owner.package, constructions, exporters, problems))
    return result
