"""A fleet's records, ready to be replayed under any rule.

A record shows a life only as far as the plant let it run. What a replay may assume of the rest
depends on why it was cut short:

- A life that is still running, or that a calendar or chance ended, is censored there.
- A life that was replaced on condition was about to end. A rule that has not acted by then is
  charged its failure.
- Where the plant's practice goes on beside the rule, each of its replacements is charged as one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from wearwise.costs import Costs
from wearwise.data.folds import Folds
from wearwise.fleet import Bools, Floats, Ints, natural_key
from wearwise.plant.evidence.coverage import AgeCoverage
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.ledger import Ledger, Stratum
from wearwise.plant.evidence.life_table import LifeEnd
from wearwise.plant.evidence.practice import Practice, find_practice
from wearwise.plant.evidence.rule import Rule, Terms

# With fewer failed machines than folds, some fold has none to test on.
FEWEST_FAILURES = 5
_PLENTY_OF_FAILURES = 30


@dataclass(frozen=True, eq=False)
class Replay:
    """A fleet's inspections, with the costs and terms under which rules are tried on them.

    Attributes:
        keeps_practice: the plant's own replacements go on beside whichever rule is replayed.
        in_group: (units) the lives that it is about: all of them, or those of one `group`.
        counted: (units) those of them that long-run costs rest on.
        groups: a replay for each group of machines, if there are several. Each holds all the
            inspections, so that one set of scores serves them all.
    """

    inspections: Inspections
    costs: Costs
    terms: Terms
    practice: Practice
    keeps_practice: bool
    in_group: Bools
    counted: Bools
    group: str = ""
    groups: dict[str, "Replay"] = field(default_factory=dict)

    @classmethod
    def of(cls, inspections: Inspections, costs: Costs, terms: Terms | None = None) -> "Replay":
        """The replay of a whole fleet, with the practice that it or each of its groups has."""
        terms = terms or Terms()
        names = sorted(set(inspections.fleet.groups), key=natural_key)
        if not names:
            return cls._of_group(inspections, costs, terms, "")
        groups = {name: cls._of_group(inspections, costs, terms, name) for name in names}
        each = groups.values()
        practice = Practice(
            "nothing" if all(group.practice.kind == "nothing" for group in each) else "groups",
            np.logical_or.reduce([group.practice.on_condition for group in each]),
        )
        keeps = any(group.keeps_practice for group in each)
        counted = np.logical_or.reduce([group.counted for group in each])
        everyone = np.ones_like(counted)
        return cls(inspections, costs, terms, practice, keeps, everyone, counted, groups=groups)

    @classmethod
    def _of_group(
        cls, inspections: Inspections, costs: Costs, terms: Terms, group: str
    ) -> "Replay":
        """Find the practice, and leave out lives of unknown age if enough failures remain."""
        fleet = inspections.fleet
        in_group = np.ones(len(inspections.folds), dtype=bool)
        if group:
            in_group = np.array(fleet.groups) == group
            practice = find_practice(inspections.select(in_group), in_a_group=True)
            on_condition = in_group.copy()
            on_condition[in_group] = practice.on_condition
            practice = replace(practice, on_condition=on_condition)
        else:
            practice = find_practice(inspections)
        keeps = practice.kind == "condition" if terms.keep_practice is None else terms.keep_practice
        known = fleet.age_known & in_group
        failures = fleet.failed[in_group].sum()
        needed = min(failures, np.clip(failures / 4, FEWEST_FAILURES, _PLENTY_OF_FAILURES))
        counted = known if known.any() and fleet.failed[known].sum() >= needed else in_group
        return cls(inspections, costs, terms, practice, keeps, in_group, counted, group)

    def by_group(self, make: Callable[["Replay"], Ledger]) -> Ledger:
        """One ledger of the fleet, in which each life is as `make` has it for its own group."""
        if not self.groups:
            return make(self)
        ledgers = {name: make(group) for name, group in self.groups.items()}
        in_group = [group.in_group for group in self.groups.values()]
        lives = {
            key: np.select(in_group, [getattr(each, key) for each in ledgers.values()], False)
            for key in ("end", "ending", "replaced", "failed")
        }
        time = self.inspections.fleet.lengths
        strata = {
            name: Stratum(time[own].sum() / time.sum(), each.counted, each.bands, each.age_limit)
            for (name, each), own in zip(ledgers.items(), in_group, strict=True)
        }
        oldest = max(each.age_limit for each in ledgers.values())
        return replace(self.ledger(), **lives, age_limit=oldest, strata=strata)

    def units_in(self, folds: Folds) -> Bools:
        """(units) its own lives in these folds."""
        return self.inspections.in_folds(folds) & self.in_group

    def keeping(self, practice: bool) -> "Replay":
        """The same records, with or without the plant's own replacements going on."""
        return self if practice == self.keeps_practice else self._the_other_way

    @cached_property
    def _the_other_way(self) -> "Replay":
        return replace(self, keeps_practice=not self.keeps_practice)

    @cached_property
    def endings(self) -> Ints:
        """(units) how each life ends where the rule does not act."""
        if self.groups:
            each = self.groups.values()
            return np.select([own.in_group for own in each], [own.endings for own in each])
        fleet, on_condition = self.inspections.fleet, self.practice.on_condition
        endings = np.where(fleet.failed | on_condition, LifeEnd.FAILED, LifeEnd.UNSEEN)
        if self.keeps_practice:
            for_age = ~on_condition & (self.practice.kind in ("calendar", "condition"))
            planned = np.where(for_age, LifeEnd.FOR_AGE, LifeEnd.REPLACED)
            endings = np.where(fleet.was_replaced, planned, endings)
        return endings

    @cached_property
    def coverage(self) -> AgeCoverage:
        fleet = self.inspections.fleet
        own = self.counted
        worn_out = (fleet.failed | self.practice.on_condition)[own]
        entry = self.inspections.entry[own]
        return AgeCoverage.of(entry, fleet.lives[own], self.endings[own], worn_out, fleet.step)

    @cached_property
    def ceiling(self) -> float:
        """The age that no plan passes for lack of evidence; inf if there is no need for one.

        One is needed where the plant's own replacements hide what comes later. A fleet that is
        merely young already lets its lives run on. It gets a ceiling only if it ages so clearly
        that replacing there is cheaper than running on.
        """
        coverage, fleet = self.coverage, self.inspections.fleet
        if not coverage.open_ended:
            return np.inf
        hidden = fleet.was_replaced & (self.endings == LifeEnd.UNSEEN)
        if hidden[self.counted][coverage.oldest].mean() >= 0.5:
            return coverage.age
        running_on = self.ledger().rate() * (1 - self.tail_doubt)
        pays = coverage.ageing and self.ledger(np.inf, coverage.age).rate() < running_on
        return coverage.age if pays else np.inf

    @cached_property
    def tail_doubt(self) -> float:
        """The share by which running to failure costs less at a shape 2 standard errors lower."""
        ledger = self.ledger()
        bands = self.coverage.bands
        milder = max(1.0, bands.shape * np.exp(-2 * bands.shape_error))
        least = replace(ledger, bands=replace(bands, shape=milder)).rate()
        return max(0.0, 1 - least / max(ledger.rate(), 1e-300))

    @property
    def max_age(self) -> float:
        return self.terms.max_age or np.inf

    @property
    def age_limit(self) -> float:
        """The oldest that any plan lets a unit get."""
        return min(self.ceiling, self.max_age)

    def bounded(self, rule: Rule, age: float = np.inf) -> Rule:
        """`rule`, within the ceiling, the user's `max_age` and this `age`."""
        if self.groups:
            return Rule.of_groups({n: each.bounded(rule, age) for n, each in self.groups.items()})
        age = min(age, self.age_limit)
        return replace(
            rule,
            age_limit=float(age) if np.isfinite(age) else None,
            at_ceiling=bool(age == self.ceiling < self.max_age),
            keeps_practice=self.keeps_practice,
        )

    def practice_rule(self, risks: Literal["eto", "age"], why: str) -> Rule:
        """The plant's own practice. A plan for several groups lists a calendar's work too."""
        age = self.practice.age if self.group and self.practice.kind == "calendar" else None
        return Rule("practice", age, risks, why, age_limit=self.terms.max_age, keeps_practice=True)

    def ledger(
        self,
        ages: Floats | float = np.inf,
        age_limit: Floats | float = np.inf,
        endings: Ints | None = None,
    ) -> Ledger:
        """The lives, had each been replaced at its (units) `ages` or its `age_limit`."""
        fleet, entry = self.inspections.fleet, self.inspections.entry
        endings = self.endings if endings is None else endings
        planned = np.broadcast_to(np.minimum(ages, age_limit), entry.shape)
        replaced = planned < fleet.lives - 1e-9
        # A unit that did not fail on its last row could still be replaced there.
        acted = replaced | ((planned < fleet.lives + 1e-9) & ~fleet.failed)
        by_rule = np.where(np.less_equal(ages, age_limit), LifeEnd.REPLACED, LifeEnd.FOR_AGE)
        ending = np.where(planned <= entry, LifeEnd.UNSEEN, np.where(acted, by_rule, endings))
        return Ledger(
            entry,
            planned.clip(entry, fleet.lives),
            ending,
            replaced,
            fleet.failed & ~replaced,
            float(np.max(age_limit)),
            self.counted,
            self.coverage.bands,
            self.costs,
        )

    @cached_property
    def as_practised(self) -> Ledger:
        """What the plant did."""
        if self.groups:
            return self.by_group(lambda group: group.as_practised)
        return replace(self.keeping(True).ledger(), replaced=self.inspections.fleet.was_replaced)

    @property
    def carrying_on(self) -> Ledger:
        """What the plant did, within the user's `max_age`."""
        if self.terms.max_age is None:
            return self.as_practised
        return self.by_group(lambda group: group.keeping(True).ledger(np.inf, self.max_age))
