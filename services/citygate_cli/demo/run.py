"""Plays every story in every town, a day at a time."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

import yaml

from citygate_api import Client, accounts
from citygate_cli.demo.world import FIRST_DAY, LAST_DAY, Story, Town, World
from citygate_schemas.errors import NotFound
from citygate_schemas.periods import ONE_DAY, each_day
from citygate_tariff import utility_files

DAYS = (LAST_DAY - FIRST_DAY).days + 1


def all_stories() -> list[type[Story]]:
    """The stories of every *_story.py here, in their stated order."""
    for path in sorted(Path(__file__).parent.glob("*_story.py")):
        import_module(f"{__package__}.{path.stem}")
    return sorted(Story.__subclasses__(), key=lambda story: story.order)


def demo_utilities(only: Sequence[str] | None = None) -> dict[str, Town]:
    towns = yaml.safe_load((Path(__file__).parent / "towns.yaml").read_text("utf-8"))
    if unknown := [name for name in only or () if name not in towns]:
        raise NotFound(f"the demo has no {', '.join(unknown)}; it has {', '.join(towns)}")
    return {name: Town.model_validate(towns[name]) for name in only or towns}


def run_demo(api: Client, towns: dict[str, Town], size: int, step: Callable[[], object]) -> list[World]:
    worlds = [World(api.of(utility), town, size) for utility, town in towns.items()]
    for world in worlds:
        folder = accounts.LoadUtility(files=utility_files(world.api.utility), business_date=FIRST_DAY)
        world.api.call(accounts.load_utility(folder))
        world.api.settle()
    stories = [story(world) for world in worlds for story in all_stories()]
    for story in stories:
        story.begin()
        story.api.settle()
    for day in each_day(FIRST_DAY, LAST_DAY + ONE_DAY):
        for story in stories:
            if story.during(day):
                story.api.settle()
        for world in worlds:
            world.api.call(accounts.close_day(accounts.CloseDay(day=day)))
        for world in worlds:
            world.api.settle()
        step()
    for story in stories:
        story.end()
        story.api.settle()
    return worlds
