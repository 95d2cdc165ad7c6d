"""A cell as one would first write it: lists of frames, and the rates given as a table."""

import math
from types import SimpleNamespace


def naive_cell(
    rates,
    arrivals,
    score,
    delays,
    *,
    sequential=True,
    window=50,
    mean_rate=1.0,
    deadline=math.inf,
    within=math.inf,
):
    """`rates[slot][user][carrier]` and `arrivals[slot][user]`. Ties must not occur."""
    users = range(len(delays))
    frames, average, last_failed = [[] for _ in users], [mean_rate for _ in users], [0.0 for _ in users]
    total = SimpleNamespace(served=[0.0 for _ in users], sent=0, failed=0, delay=0.0, busy=0.0, expired=0.0)
    total.met, total.offered = [0 for _ in users], [0 for _ in users]
    for now, (true, fresh) in enumerate(zip(rates, arrivals, strict=True)):
        for user in users:
            if fresh[user]:
                frames[user].append([now, fresh[user]])
                total.offered[user] += 1
        unplanned = [[list(frame) for frame in own] for own in frames]
        outcomes = [[] for _ in users]
        for carrier in range(len(true[0])):
            heard = [rates[max(now - delays[user], 0)][user][carrier] for user in users]
            shown, scores = unplanned if sequential else frames, {}
            for user in users:
                if shown[user] and heard[user] > 0:
                    backlog = sum(work for born, work in shown[user] if born < now)
                    seen = SimpleNamespace(
                        index=user, rate=heard[user], average=average[user], backlog=backlog
                    )
                    seen.waited, seen.last_failed, seen.carrier = (
                        now - shown[user][0][0],
                        last_failed[user],
                        carrier,
                    )
                    scores[user] = score(seen)
            user = max(scores, key=scores.get, default=None)
            if scores and (work := sum(part for _, part, _ in _take(unplanned[user], heard[user]))):
                outcomes[user].append(work if true[user][carrier] >= heard[user] else None)
                total.busy += work / heard[user]
        for user, own in enumerate(outcomes):
            delivered = sum(filter(None, own))
            average[user] += (delivered - average[user]) / window
            last_failed[user] = own.count(None) / len(own) if own else last_failed[user]
            total.sent, total.failed = total.sent + len(own), total.failed + own.count(None)
            total.served[user] += delivered
            for born, work, is_done in _take(frames[user], delivered):
                total.delay += work * (now - born)
                total.met[user] += is_done and now - born <= within
            while frames[user] and now + 1 - frames[user][0][0] > deadline:
                total.expired += frames[user].pop(0)[1]
    pending = [sum(len(rates) - born <= within for born, _ in own) for own in frames]
    total.shares = [total.met[user] / (total.offered[user] - pending[user]) for user in users]
    return total


def _take(frames, room):
    taken = []
    while frames and room > 1e-9:
        born, work = frames[0]
        is_done = work <= room + 1e-9
        taken.append((born, min(work, room), is_done))
        frames[0][1], room = work - room, room - work
        if is_done:
            frames.pop(0)
    return taken
