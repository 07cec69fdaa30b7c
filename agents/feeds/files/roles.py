"""Settles the columns' roles where one header alone does not: by the user's word, or by its neighbours."""

import re
from dataclasses import replace

from agents.feeds.files.header import Header
from agents.feeds.files.headings import Heading, parse_heading
from agents.feeds.files.options import ROLES, ReadOptions, parse_role
from agents.feeds.files.vocabulary import AT_A_LEVEL, FORECASTS, Role

_CLEAN = re.compile(r"(?<![a-z])(?:clean|static|frozen|buy[ -]?(?:and|&)[ -]?hold)(?![a-z])", re.IGNORECASE)
_DIRTY = re.compile("(?<![a-z])dirty(?![a-z])", re.IGNORECASE)


def with_roles(header: Header, options: ReadOptions) -> Header:
    headings = list(header.headings)
    for given in map(parse_role, options.roles):
        if given.role in ("date", "series"):
            continue
        role = ROLES[given.role]
        for column in header.find(given.column, "--role"):
            old = headings[column]
            owner, whose = (old.owner, old.whose) if old.role is role or old.stacked else ("", "")
            level = given.level or old.level or parse_heading(f"VaR {old.text}").level
            level = level if role in AT_A_LEVEL else None
            percent = parse_heading(f"VaR {old.text}").percent if level else old.percent
            headings[column] = replace(
                old, role=role, owner=owner, whose=whose, level=level, percent=percent, declared=True
            )
    return replace(header, headings=_with_clean_pnl(headings))


def declared_values(header: Header) -> list[int]:
    """The columns that the user has called P&L, returns, prices or levels."""
    return [
        column
        for column, heading in enumerate(header.headings)
        if heading.declared and heading.role not in (*FORECASTS, Role.ASIDE)
    ]


def _with_clean_pnl(headings: list[Heading]) -> list[Heading]:
    """Clean P&L is the hypothetical one beside another P&L of its desk, and alone it is the P&L."""
    bare = {i: _without_adjective(each) for i, each in enumerate(headings) if each.role is Role.PNL}
    clean = {i for i in bare if _CLEAN.search(headings[i].owner) and not headings[i].declared}
    paired = {bare[i].whose for i in clean} & {bare[i].whose for i in bare.keys() - clean}
    paired -= {each.whose for each in headings if each.role is Role.HYPOTHETICAL}
    return [
        replace(bare[i], role=Role.HYPOTHETICAL if i in clean else Role.PNL)
        if i in bare and bare[i].whose in paired
        else each
        for i, each in enumerate(headings)
    ]


def _without_adjective(heading: Heading) -> Heading:
    if heading.stacked or not (_CLEAN.search(heading.owner) or _DIRTY.search(heading.owner)):
        return heading
    bare = parse_heading(_DIRTY.sub(" ", _CLEAN.sub(" ", heading.owner)) + " pnl")
    owner = bare.owner.strip(" &")
    return replace(heading, owner=owner, whose=bare.whose)
