"""The law as the manual words it: slow, and plainly right. It works every hazard out afresh at every moment."""

import functools
import math
import random
from collections import defaultdict

import numpy as np

import epicore as ec
from epicore._base import plain_data


def draw_duration(rng, duration, discrete):
    if duration.kind == "exponential" and discrete:
        steps = 1
        while rng.random() >= 1 / duration.mean:
            steps += 1
        return steps
    mean, shape = duration.mean, duration.shape
    if duration.kind == "exponential":
        length = rng.expovariate(1 / mean)
    elif duration.kind == "gamma":
        shape = shape or (mean / duration.sd) ** 2
        length = rng.gammavariate(shape, mean / shape)
    elif duration.kind == "lognormal":
        variance = math.log(1 + (duration.sd / mean) ** 2)
        length = rng.lognormvariate(math.log(mean) - variance / 2, math.sqrt(variance))
    elif duration.kind == "weibull":
        length = rng.weibullvariate(mean / math.gamma(1 + 1 / shape), shape)
    else:
        length = mean if duration.kind == "fixed" else rng.choices(duration.values, duration.counts)[0]
    return math.floor(max(1, duration.stretch * length) + rng.random()) if discrete else length


def factor_at(curve, time, counts):
    """A number, or a factor by time or by count. At the time None, the highest that it can be."""
    if not isinstance(curve, ec.ByTime | ec.ByCount):
        return curve
    places, factors = map(list, zip(*curve.points, strict=True))
    if time is None:
        return max(factors)
    if isinstance(curve, ec.ByCount):
        return np.interp(sum(counts[state][-1] for state in curve.state), places, factors)
    if curve.between == "linear":
        return np.interp(time, places, factors, period=curve.every)
    earlier = [factor for place, factor in curve.points if place <= (time % curve.every if curve.every else time)]
    return (earlier or factors)[-1]


def for_node(data, attributes):
    """Plain data, with each value by group replaced by that of a node with these attributes."""
    if not isinstance(data, dict):
        return data
    if "attribute" in data:
        return data["values"].get(attributes[data["attribute"]], data.get("default"))
    data = {key: for_node(value, attributes) for key, value in data.items()}
    rest = 1 - sum(share for share in data.values() if isinstance(share, float))
    return {key: rest if value == "rest" else value for key, value in data.items()}


@functools.cache
def record_for(record, attributes):
    return type(record)(**for_node(record.to_dict(), dict(attributes)))


class Contacts:
    """For each node and neighbour, the (relation, start, end, weight) of their contacts."""

    def __init__(self, network, period=None, turns=1):
        self.nodes = list(network.labels)
        self.attributes = {name: dict(zip(self.nodes, v, strict=True)) for name, v in network.attributes.items()}
        self.to, self.once = {node: defaultdict(list) for node in self.nodes}, network.outgoing.weights is None
        if isinstance(network, ec.TemporalNetwork):
            rows = [
                (row["source"], row["target"], row.get("relation"), row["start"] + shift, row["end"] + shift, weight)
                for row in network.to_pandas().to_dict("records")
                for shift in ([0] if period is None else period * np.arange(turns))
                for weight in [row.get("weight", 1)]
            ]
        else:
            edges = network.to_networkx().edges(data=True)
            rows = [(u, v, data.get("relation"), -math.inf, math.inf, data.get("weight", 1)) for u, v, data in edges]
        for one, other, *contact in rows:
            self.to[one][other].append(contact)
            if not network.directed:
                self.to[other][one].append(contact)
        self.changes = sorted({time for row in rows for time in row[3:5]})


class Measure:
    """One intervention, for one group."""

    def __init__(self, settings, nodes, contacts):
        vars(self).update(ec.Intervention(**settings).settings())
        self.settings, self.counted = settings, set(nodes)
        chosen = [n for n in nodes if all(contacts.attributes[k][n] in v for k, v in (self.group or {}).items())]
        self.members = [node for node in self.nodes or chosen if node in chosen]
        self.on = self.used = self.was_above = False
        self.began, self.detections = None, []


class SlowRun:
    """`counts[state]` holds the count at each step."""

    def __init__(self, contacts, model, steps, seed, *, start, vaccinated=(), interventions=(), begin=0):
        self.contacts, self.model, self.rng, self.begin = contacts, model, random.Random(seed), begin
        self.discrete, self.own = model.time != "continuous", model.compartments
        self.transitions, self.first = list(model.transitions), model.states[0]
        pairs = zip(self.transitions, self.own.transitions, strict=True)
        self.infections = [move for move, arrow in pairs if arrow in self.own.infections]
        self.susceptible = {self.first} | {move.source for move in self.infections} - {*self.own.infected, "V"}
        self.kinds = {n: tuple((name, row[n]) for name, row in contacts.attributes.items()) for n in contacts.nodes}
        self.after_dose = {
            (state, kind): list(self.moves_after_a_dose(state, kind))
            for state in self.susceptible
            for kind in set(self.kinds.values())
        }
        self.death = {node: self.first_death(node) for node in contacts.nodes if model.lifespan}
        self.at_highest = False
        self.dosed_in, self.responds = {}, {}
        self.measures = []
        for settings in interventions:
            group_of = contacts.attributes.get(settings.get("within")) or dict.fromkeys(contacts.nodes)
            for value in dict.fromkeys(group_of.values()):
                self.measures.append(Measure(settings, [n for n in contacts.nodes if group_of[n] == value], contacts))
        self.tests_exist = any(measure.action == "test" for measure in self.measures)
        self.now, self.state, self.timer, self.mark = 0, dict.fromkeys(contacts.nodes, self.first), {}, {}
        self.detected, self.dosed, self.tested, self.away = set(), set(), set(), {}
        self.later, self.entered = [], []
        self.counts = {state: [] for state in self.own.looks}
        self.place(start, vaccinated)
        self.run_in_steps(steps) if self.discrete else self.run_in_time(steps)

    def lifespan(self, node):
        return draw_duration(self.rng, record_for(self.model.lifespan, self.kinds[node]), self.discrete)

    def first_death(self, node):
        """Lives have followed each other since long before the start."""
        time = -self.rng.randrange(60, 180) - (0 if self.discrete else self.rng.random())
        while time <= 0:
            time += self.lifespan(node)
        return time

    def replace_the_dead(self):
        for node in [node for node, time in self.death.items() if time <= self.now + 1e-9]:
            shares = for_node(plain_data(self.model.born or {self.first: 1.0}), dict(self.kinds[node]))
            (born,) = self.rng.choices(*zip(*shares.items(), strict=True))
            self.responds.pop(node, None)
            self.dosed.discard(node)
            self.detected.discard(node)
            self.tested = {(other, measure) for other, measure in self.tested if other != node}
            self.enter(node, self.first if born == "V" else born)
            if born == "V":
                self.dose(node, self.now)
            self.death[node] += self.lifespan(node)

    def changing(self, factor, since):
        return factor_at(factor, None if self.at_highest else self.now - since, self.counts)

    def smallest_factor(self, measure, *nodes):
        alike = (m for m in self.measures if m.settings is measure.settings and m.on and {*nodes} & {*m.members})
        return min(self.changing(measure.factor or 0, m.began) for m in alike)

    def moves_after_a_dose(self, origin, kind):
        for move in (record_for(move, kind) for move in self.transitions):
            if move.source == "V":
                shares = defaultdict(float)
                for target, share in move.targets.items():
                    shares[origin if target == self.first else target] += share
                yield move.replace(target=shares)
        for move in (record_for(move, kind) for move in self.infections):
            if move.source == origin and self.model.efficacy is not None and self.model.protection == "leaky":
                yield move.replace(source="V", by={key: (1 - self.model.efficacy) * by for key, by in move.by.items()})

    def moves_of(self, node):
        if self.state[node] == "V":
            return self.after_dose[self.dosed_in.get(node, self.first), self.kinds[node]]
        return [record_for(move, self.kinds[node]) for move in self.transitions if move.source == self.state[node]]

    def protection_ends(self):
        reached = {target for moves in self.after_dose.values() for move in moves for target in move.targets}
        for _ in self.transitions:
            reached |= {target for move in self.transitions if move.source in reached for target in move.targets}
        return bool((reached | {*(self.model.born or [self.first] if self.death else ())}) & self.susceptible)

    def place(self, start, vaccinated):
        listed = [node for nodes in start.values() if isinstance(nodes, list) for node in nodes]
        free = [node for node in self.contacts.nodes if node not in listed]
        for node in self.contacts.nodes:
            self.set_timer(node, 0)
        for measure in self.measures:
            measure.waiting = [node for node in measure.members if node not in vaccinated]
        for state, nodes in sorted(start.items(), key=lambda item: item[0] in self.susceptible):
            pool = [node for node in free if state in self.susceptible or node not in vaccinated]
            for node in nodes if isinstance(nodes, list) else self.rng.sample(pool, nodes):
                free = [other for other in free if other != node]
                self.enter(node, state)
        for node in vaccinated:
            self.dose(node, 0)

    def branch(self, move):
        return (
            move.target
            if isinstance(move.target, str)
            else self.rng.choices(*zip(*move.target.items(), strict=True))[0]
        )

    def set_timer(self, node, since):
        waits = [move for move in self.moves_of(node) if move.after and move.after.rate != 0]
        self.timer[node] = [(since + draw_duration(self.rng, move.after, self.discrete), move) for move in waits]

    def enter(self, node, state):
        new_case = self.state[node] not in self.own.infected and state in self.own.infected
        if new_case:
            self.mark[node] = self.rng.random()
            self.detected.discard(node)
            self.tested = {(other, measure) for other, measure in self.tested if other != node}
        if state not in self.own.infected:
            self.away = {key: until for key, until in self.away.items() if key[0] != node or until < math.inf}
        self.state[node] = state
        self.dosed_in.pop(node, None)
        self.entered.append((node, state))
        self.set_timer(node, self.now - (new_case and self.now > 0 and self.model.same_step_recovery))

    def needs_dose(self, node):
        return self.state[node] in self.susceptible and self.responds.get(node, True)

    def dose(self, node, since):
        self.dosed.add(node)
        if self.model.protection == "all_or_nothing" and self.needs_dose(node):
            self.responds.setdefault(node, self.chance(self.model.efficacy))
        if self.needs_dose(node):
            self.dosed_in[node], self.state[node] = self.state[node], "V"
            self.set_timer(node, since)

    def due(self, node, time):
        return [self.branch(move) for at, move in self.timer[node] if at <= time + 1e-9]

    def in_force(self, action, *nodes):
        """An edge between two groups is acted on once."""
        acting = (m for m in self.measures if m.on and m.action == action and not {*nodes}.isdisjoint(m.members))
        return list({id(measure.settings): measure for measure in acting}.values())

    def silent(self, node):
        known = self.state[node] in self.own.infectious and node in self.detected
        plain = [m for m in self.in_force("isolate", node) if not (m.delay or m.period or m.relation or m.spare)]
        return known and any(self.mark[node] < measure.share for measure in plain)

    def factor(self, key, node):
        tables = getattr(self.model, key) or {}
        return math.prod(table.get(self.contacts.attributes[name][node], 1) for name, table in tables.items())

    def hazard(self, source, target):
        """At strength 1. In steps, one contact succeeds with chance 1 − e^−hazard."""
        now, hazards = self.now + self.begin, [0]
        for relation, start, end, weight in [] if self.silent(source) else self.contacts.to[source][target]:
            weight *= max(0, min(end, now + 1) - max(start, now)) if self.discrete else start <= now + 1e-9 < end
            transmission = self.model.transmission * self.changing(self.model.forcing_curve or 1, 0)
            for measure in self.in_force("scale_transmission", source, target):
                transmission *= (
                    self.smallest_factor(measure, source, target) if measure.relation in (None, relation) else 1
                )
            for measure in self.in_force("close_links", source, target):
                weight *= self.smallest_factor(measure, source, target) if measure.relation in (None, relation) else 1
            for (node, measure), until in self.away.items():
                cut = measure.spare != relation if measure.spare else measure.action == "trace"
                cut |= not measure.spare and measure.relation in (None, relation)
                weight *= not (cut and node in (source, target) and self.now + 1e-9 < until)
            if self.discrete:
                transmission = 1e100 if transmission >= 1 else -math.log(1 - transmission)
            hazards.append(transmission * weight)
        factors = self.factor("infectiousness", source) * self.factor("susceptibility", target)
        return factors * (max if self.contacts.once else sum)(hazards)

    def pulls(self, source, target):
        """The transitions by which it pulls, each with its strength."""
        found = []
        for move in self.moves_of(target):
            if move.by and move.by.get(self.state[source]):
                if move.at_least:
                    around = [node for node in self.contacts.nodes if target in self.contacts.to[node]]
                    count = sum(bool(move.by.get(self.state[node]) and self.hazard(node, target)) for node in around)
                    if count < (move.at_least if move.at_least >= 1 else move.at_least * len(around)):
                        continue
                found.append((move, move.by[self.state[source]]))
        return found

    def draws(self, node):
        cap = min((measure.contacts for measure in self.in_force("cap_contacts", node)), default=math.inf)
        return cap if (self.model.contacts or len(self.contacts.to[node])) > cap else self.model.contacts

    def appeal(self, node):
        return [max(1, len(self.contacts.to[other])) ** self.model.bias for other in self.contacts.to[node]]

    def causes(self):
        states = {state for move in self.transitions for state in move.by or ()}
        return [(node, around) for node, around in self.contacts.to.items() if self.state[node] in states]

    def exposure(self, source, target):
        pulls = self.pulls(source, target)
        return self.hazard(source, target) * sum(strength for _, strength in pulls) if pulls else 0

    def pulled_to(self, source, target):
        return self.branch(self.rng.choices(*zip(*self.pulls(source, target), strict=True))[0])

    def imported(self, measure):
        node = self.rng.choice(measure.members)
        infection = record_for(self.infections[0], self.kinds[node])
        return node, self.state[node] == self.first and (measure.state or self.branch(infection))

    def record(self):
        for state, counts in self.counts.items():
            counts.append(list(self.state.values()).count(state))

    def run_in_steps(self, steps):
        for self.now in range(steps + 1):
            self.record()
            self.intervene()
            claims = {node: self.due(node, self.now + 1) for node in self.state}
            for source, around in self.causes():
                met = list(around)
                if met and (draws := self.draws(source)):
                    met = self.rng.choices(met, self.appeal(source), k=draws)
                for target in dict.fromkeys(
                    t for t in met if self.rng.random() < -math.expm1(-self.exposure(source, t))
                ):
                    claims[target].append(self.pulled_to(source, target))
            for measure in (m for m in self.measures if m.on and m.rate):
                time = self.rng.expovariate(measure.rate)
                while time < 1:
                    (node, state), time = self.imported(measure), time + self.rng.expovariate(measure.rate)
                    claims[node] += [state] * bool(state)
            self.now += 1
            for node, states in claims.items():
                if states:
                    self.enter(node, self.rng.choice(states))
                    for state in self.due(node, self.now):
                        self.enter(node, state)
            self.replace_the_dead()

    def run_in_time(self, steps):
        while len(self.counts[self.first]) <= steps:
            for node in self.state:
                while states := self.due(node, self.now):
                    self.enter(node, self.rng.choice(states))
            self.replace_the_dead()
            self.intervene()
            if self.now == len(self.counts[self.first]):
                self.record()
            rates = {measure: measure.rate for measure in self.measures if measure.on and measure.rate}
            self.at_highest = True
            rates |= {
                (source, target): self.rate(source, target) for source, around in self.causes() for target in around
            }
            self.at_highest = False
            wait = self.rng.expovariate(sum(rates.values())) if any(rates.values()) else math.inf
            if self.now + wait >= (following := self.next_fixed_moment()):
                self.now = following
                continue
            self.now += wait
            cause = self.rng.choices(list(rates), list(rates.values()))[0]
            if not isinstance(cause, Measure) and not self.chance(self.rate(*cause) / rates[cause]):
                continue
            node, state = self.imported(cause) if isinstance(cause, Measure) else (cause[1], self.pulled_to(*cause))
            if state:
                self.enter(node, state)

    def rate(self, source, target):
        exposure, draws = self.exposure(source, target), self.draws(source)
        if not draws:
            return exposure
        appeal = dict(zip(self.contacts.to[source], self.appeal(source), strict=True))
        return -math.expm1(-exposure) * draws * appeal[target] / sum(appeal.values())

    def next_fixed_moment(self):
        times = [len(self.counts[self.first]), *(at for waits in self.timer.values() for at, _ in waits)]
        times += [*(time - self.begin for time in self.contacts.changes), *(entry[0] for entry in self.later)]
        times += [*self.away.values(), *self.death.values()]
        for m in self.measures:
            times += [
                m.start or 0,
                m.end or 0,
                *([m.began + (m.duration or 0), m.began + (m.every or 0)] if m.used else []),
            ]
        return min(time for time in times if time > self.now + 1e-9)

    def switch(self, measure, on):
        measure.on, measure.was_above, measure.detections = on, False, []
        self.later = [entry for entry in self.later if entry[1] != "work" or entry[2] is not measure]
        if on:
            measure.used, measure.began = True, self.now
            if measure.interval or measure.doses:
                half = 0.5 / measure.doses if measure.doses and not self.discrete else 0
                self.later.append((self.now + half, "work", measure))

    def may_begin(self, measure):
        fresh = not measure.on and (measure.repeat or not measure.used)
        return fresh and measure.members and self.now < (measure.end or math.inf)

    def keep_times(self, m):
        now = self.now + 1e-9
        if m.on and now >= min(m.end or math.inf, m.began + (m.duration or math.inf)):
            self.switch(m, False)
        if m.start_cases is None and m.start_prevalence is None and not m.on and now < (m.end or math.inf):
            again = m.every and m.used and now >= m.began + m.every
            if again or (not m.used and now >= (m.start or 0)):
                self.switch(m, True)

    def watch(self, m):
        prevalence = sum(self.state[node] in (m.watch or self.own.infectious) for node in m.counted) / len(m.counted)
        if m.on and m.was_above and prevalence <= m.end_prevalence:
            self.switch(m, False)
        if m.start_prevalence is not None and prevalence >= m.start_prevalence and self.may_begin(m):
            self.switch(m, True)
        m.was_above = m.on and m.end_prevalence is not None and prevalence > m.end_prevalence

    def take_due(self, kind, wanted=lambda *_: True):
        due = [e for e in self.later if e[1] == kind and e[0] <= self.now + 1e-9 and wanted(*e[2:])]
        self.later = [entry for entry in self.later if entry not in due]
        return [entry[2:] for entry in due]

    def chance(self, share):
        return share is None or self.rng.random() < share

    def test(self, node, measure, state):
        found = state in (measure.states or self.own.infectious) and self.chance(measure.sensitivity)
        if found and self.chance(measure.share):
            self.later.append((self.now + (measure.delay or 0), "detect", node))

    def intervene(self):
        for measure in self.measures:
            self.keep_times(measure)
            self.watch(measure)
        for node, state in self.entered:
            if not self.tests_exist and state in self.model.noticed_states:
                self.later.append((self.now, "detect", node))
            for m in self.in_force("test", node):
                fresh = node not in self.detected and (node, m) not in self.tested
                if fresh and not m.interval and state in (m.states or self.own.infectious):
                    self.tested.add((node, m))
                    self.test(node, m, state)
        self.entered = []
        found = []
        for _ in self.measures:  # A detection may set off a round of tests.
            for (measure,) in self.take_due("work", lambda measure: measure.interval):
                self.later.append((self.now + measure.interval, "work", measure))
                for node in measure.members:
                    self.test(node, measure, self.state[node])
            for (node,) in self.take_due("detect"):
                if node not in self.detected:
                    self.detect(node)
                    found.append(node)
        for measure in self.measures:
            self.watch(measure)
        for node in found:
            self.follow_up(node)
        for node, measure in self.take_due("act"):
            self.act(node, measure)
        for (measure,) in self.take_due("work", lambda measure: measure.doses):
            self.later.append((self.now + (1 if self.discrete else 1 / measure.doses), "work", measure))
            for _ in range(measure.doses if self.discrete else 1):
                again = [node for node in measure.members if self.needs_dose(node) and self.protection_ends()]
                if queue := measure.waiting or again:
                    self.dose(queue.pop(0), self.now + self.discrete)

    def detect(self, node):
        self.detected.add(node)
        for m in self.measures:
            if m.start_cases and node in m.counted and self.may_begin(m):
                m.detections = [at for at in (*m.detections, self.now) if self.now + 1e-9 < at + (m.window or math.inf)]
                if len(m.detections) >= m.start_cases:
                    self.switch(m, True)

    def met(self, one, other, measure):
        now = self.now + self.begin
        both = [*self.contacts.to[one].get(other, ()), *self.contacts.to[other].get(one, ())]
        since = now - (measure.lookback or math.inf)
        return any(w and measure.relation in (None, r) and start < now and end > since for r, start, end, w in both)

    def follow_up(self, case):
        for m in self.in_force("isolate", case):
            if (m.delay or m.period or m.relation or m.spare) and self.chance(m.share):
                self.later.append((self.now + (m.delay or 0), "act", case, m))
        for m in self.in_force("trace", case) + self.in_force("ring_vaccinate", case):
            reached, ring = [case], [case]
            for _ in range(m.rings or 1):
                inner, ring = ring, []
                for one in inner:
                    others = [n for n in self.state if n not in reached + ring and self.met(one, n, m)]
                    ring += [node for node in others if self.chance(m.sensitivity)]
                reached += ring
            self.later += [(self.now + (m.delay or 0), "act", node, m) for node in reached[1:] if self.chance(m.share)]

    def act(self, node, measure):
        if measure.action == "ring_vaccinate":
            if self.needs_dose(node) or node not in self.dosed | self.detected:
                self.dose(node, self.now + self.discrete)
        elif measure.period or self.state[node] in self.own.infected:
            self.away[node, measure] = self.now + (measure.period or math.inf)


def assert_same_means(runs, slow_runs, states=None):
    """Each state's mean at each step, within 5 standard errors of the difference, and one count."""
    for state in states or runs.states:
        slow, fast = np.array([run.counts[state] for run in slow_runs]), runs[state]
        error = np.sqrt(np.maximum(fast.var(axis=0), slow.var(axis=0)) * (1 / len(slow) + 1 / len(fast)))
        gaps = abs(fast.mean(axis=0) - slow.mean(axis=0))
        assert (gaps <= 5 * error + 1 / len(slow)).all(), (state, fast.mean(axis=0), slow.mean(axis=0))
