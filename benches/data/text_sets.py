"""Sets of text for the benchmarks: made-up jobs and e-mail addresses, and real text from Debian's index."""

import json
import random
import re
import time
import uuid
from collections.abc import Callable
from functools import cache

from data import debian

Entry = tuple[float, str]
COUNT = 100_000
START_SECONDS = 1_790_000_000

SUBJECTS = "Invoice Order Account Report Webhook Digest Image Shipment Comment Payout Coupon Session".split()
ACTIONS = "Sync Mailer Export Cleanup Refresh Index Notify Archive Import Retry".split()
AREAS = ["", "", "Billing::", "Search::", "Admin::", "Integrations::Shopify::"]
QUEUES = ["default", "default", "default", "mailers", "low", "critical"]
DOMAINS = ["gmail.com"] * 8 + ["yahoo.com", "hotmail.com", "outlook.com"] * 2 + ["icloud.com", "gmx.de", "proton.me"]


@cache
def words() -> list[str]:
    """Real words, as often as they occur in the descriptions of Debian's packages."""
    descriptions = " ".join(re.findall(r"(?m)^Description: (.*)", debian.index()))
    return re.findall(r"[a-z]{3,12}", descriptions.lower()) or [word.lower() for word in SUBJECTS + ACTIONS]


@cache
def names() -> list[str]:
    """The words in the names of the maintainers of Debian's packages, each once."""
    fields = " ".join(re.findall(r"(?m)^Maintainer: ([^<]*)", debian.index()))
    return sorted(set(re.findall(r"[a-z]{3,10}", fields.lower()))) or words()


def random_uuid(rng: random.Random) -> str:
    return str(uuid.UUID(int=rng.getrandbits(128), version=4))


def address(rng: random.Random) -> str:
    first, last = rng.choice(names()), rng.choice(names())
    user = rng.choice([f"{first}.{last}", f"{first}{last}", f"{first[0]}{last}", f"{first}_{last}"])
    number = rng.choice(["", "", str(rng.randrange(100)), str(rng.randrange(1950, 2010))])
    domain = rng.choice(DOMAINS) if rng.random() < 0.8 else f"{rng.choice(words())}.{rng.choice(['com', 'org', 'io'])}"
    return f"{user}{number}@{domain}"


ARGUMENTS: list[Callable[[random.Random], object]] = [
    lambda rng: rng.randrange(10_000_000),
    lambda rng: rng.randrange(10_000_000),
    lambda rng: rng.choice(words()),
    lambda rng: rng.random() < 0.5,
    lambda rng: {"force": rng.random() < 0.2, "page": rng.randrange(50)},
    random_uuid,
    address,
]


def job_class(rng: random.Random) -> tuple[str, str, list[object]]:
    """One of 120 classes, of which some are far more common than others, with its queue and its kinds of argument."""
    number = int(len(SUBJECTS) * len(ACTIONS) * rng.random() ** 2)
    fixed = random.Random(number)
    name = f"{fixed.choice(AREAS)}{SUBJECTS[number % len(SUBJECTS)]}{ACTIONS[number // len(SUBJECTS)]}Job"
    return name, fixed.choice(QUEUES), [make(rng) for make in fixed.choices(ARGUMENTS, k=fixed.randint(1, 3))]


def scheduled(rng: random.Random, number: int, fields: dict[str, object]) -> Entry:
    created = round(START_SECONDS + number * 0.013 + rng.random() * 0.01, 6)
    fields |= {"jid": f"{rng.getrandbits(96):024x}", "created_at": created}
    return created + 3600, json.dumps(fields, separators=(",", ":"))


def sidekiq_job(rng: random.Random, number: int) -> Entry:
    name, queue, arguments = job_class(rng)
    return scheduled(rng, number, {"retry": True, "queue": queue, "args": arguments, "class": name})


def active_job(rng: random.Random, number: int) -> Entry:
    """A job of Rails's Active Job, as it is wrapped for Sidekiq."""
    name, queue, arguments = job_class(rng)
    now = START_SECONDS + number * 0.013
    enqueued, due = (
        time.strftime(f"%Y-%m-%dT%H:%M:%S.{rng.randrange(10**9):09}Z", time.gmtime(at)) for at in [now, now + 3600]
    )
    record = {"_aj_globalid": f"gid://shop/{rng.choice(SUBJECTS)}/{rng.randrange(10_000_000)}"}
    job = {"job_class": name, "job_id": random_uuid(rng), "provider_job_id": None, "queue_name": queue}
    rest: dict[str, object]
    rest = {"priority": None, "arguments": [record, *arguments], "executions": 0, "exception_executions": {}}
    times = {"locale": "en", "timezone": "UTC", "enqueued_at": enqueued, "scheduled_at": due}
    wrapper = "ActiveJob::QueueAdapters::SidekiqAdapter::JobWrapper"
    fields = {"retry": True, "queue": queue, "class": wrapper, "wrapped": name, "args": [{**job, **rest, **times}]}
    return scheduled(rng, number, fields)


@cache
def all_sets() -> dict[str, list[Entry]]:
    """Each set's entries, in the order in which they arrive. A machine without Debian's index has fewer sets."""
    rng = random.Random(5)
    addresses: dict[str, float] = {}
    while len(addresses) < COUNT:
        addresses[address(rng)] = rng.randrange(1_000_000)
    sets = {
        "Sidekiq jobs": [sidekiq_job(rng, number) for number in range(COUNT)],
        "Active Job jobs": [active_job(rng, number) for number in range(COUNT)],
        "E-mail addresses": [(score, member) for member, score in addresses.items()],
    }
    for name, field in [("home pages", "Homepage"), ("file paths", "Filename"), ("package names", "Package")]:
        if sizes := debian.installed_sizes(field):
            sets[f"Debian's {name}"] = [(size, member) for member, size in sizes.items()]
    return sets
