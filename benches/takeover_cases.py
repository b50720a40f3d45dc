"""The rows of `takeover_growth`: every command that takeover serves, in the forms that could cost more than native.

docs/takeover-costs.md says what each key holds.

A command is repeated with other values for `<member>`, `<new>`, `<from>`, `<to>` and `<lex…>`. All but `<new>` are in
the middle of the set. `<half>` is N/2.
"""

from typing import NamedTuple


class Case(NamedTuple):
    """Each text is one command, or several with `; ` between them."""

    commands: str
    # What is done by hand for a command that the server lacks.
    native: str = ""
    # It is not timed, and the commands then run only once.
    before: str = ""
    # Whether the two servers may reply differently.
    varies: bool = False


def each(*commands: str) -> list[Case]:
    return [Case(command) for command in commands]


def varying(*commands: str) -> list[Case]:
    return [Case(command, varies=True) for command in commands]


NEAR = "10 45 1 km"
MOVE_BY_HAND = "ZPOPMIN t:big; ZADD t:out 1 <new>"

MEMBERS = [
    *each(
        "ZADD t:big <from> <new>",
        "ZADD t:native <from> <new>",
        "ZINCRBY t:big 99 <member>",
        "ZREM t:big <member>",
        "ZCARD t:big",
        "ZSCORE t:big <member>",
        "ZSCORE t:native <member>",
        "ZMSCORE t:big <member> <new>",
        "ZRANK t:big <member>",
        "ZREVRANK t:big <member>",
    ),
    *varying(
        "ZRANDMEMBER t:big",
        "ZRANDMEMBER t:big 10",
        "ZRANDMEMBER t:big -10",
        "ZRANDMEMBER t:big <half>",
        "ZRANDMEMBER t:native 10",
        "ZRANDMEMBER t:native -10",
        "ZRANDMEMBER t:native -2000",
        "ZRANDMEMBER t:native -<half>",
        "ZSCAN t:big 0",
        "ZSCAN t:big 0 COUNT <half>",
        "ZSCAN t:big 0 MATCH none COUNT 100",
        "ZSCAN t:native 0",
    ),
]
RANGES = each(
    "ZCOUNT t:big 10 <half>",
    "ZLEXCOUNT t:lex - [<lexfrom>",
    "ZRANGE t:big <from> <to>",
    "ZRANGE t:big 0 -1 WITHSCORES",
    "ZRANGE t:big -inf +inf BYSCORE LIMIT <half> 10",
    "ZRANGE t:timed <from> +inf BYSCORE LIMIT 0 10",
    "ZRANGE t:native <from> <to>",
    "ZRANGE t:native 0 -1",
    "ZREVRANGE t:big <from> <to>",
    "ZRANGEBYSCORE t:big <from> +inf LIMIT 0 10",
    "ZREVRANGEBYSCORE t:big +inf -inf LIMIT <half> 10",
    "ZRANGEBYLEX t:lex [<lexfrom> + LIMIT 0 10",
    "ZREVRANGEBYLEX t:lex + - LIMIT <half> 10",
    "ZRANGESTORE t:out t:big <from> <to>",
    "ZRANGESTORE t:out t:big -inf +inf BYSCORE LIMIT <half> 10",
    "ZRANGESTORE t:out t:big 0 -1",
    "ZRANGESTORE t:out t:native <from> <to>",
    "ZRANGESTORE t:out t:native 0 -1",
    "ZRANGESTORE t:nativeout t:big <from> <to>",
    "ZRANGESTORE out t:big <from> <to>",
    "ZRANGESTORE out t:big 0 -1",
    "ZREMRANGEBYRANK t:big 0 9",
    "ZREMRANGEBYSCORE t:big <from> <to>",
    "ZREMRANGEBYLEX t:lex [<lexfrom> [<lexto>",
)
REMOVALS = [
    *each(
        "ZPOPMIN t:big",
        "ZPOPMAX t:big 10",
        "BZPOPMIN t:out t:big 1",
        "BZPOPMAX t:big 1",
        "BZPOPMIN t:native 1",
        "ZMPOP 2 t:out t:big MIN COUNT 10",
        "ZMPOP 2 t:out big MAX COUNT 10",
        "BZMPOP 1 1 t:big MAX COUNT 10",
    ),
    Case("ZPOPMIN t:out <half>", before="COPY t:big t:out"),
    Case("ZMPOP 1 t:out MAX COUNT <half>", before="COPY t:big t:out"),
    Case("ZREMRANGEBYSCORE t:out -inf +inf", before="COPY t:big t:out"),
    Case("ZMOVE t:big t:out MIN", MOVE_BY_HAND, varies=True),
    Case("ZMOVE t:native t:out MIN", "ZPOPMIN t:native; ZADD t:out 1 <new>", varies=True),
    Case(
        "ZMOVE t:native out BYSCORE <from> +inf COUNT 1",
        "ZRANGE t:native <from> +inf BYSCORE LIMIT 0 1; ZREM t:native <member>; ZADD out 1 <member>",
        varies=True,
    ),
    Case("BZMOVE t:big t:out MIN 1", MOVE_BY_HAND, varies=True),
    Case("ZMOVEMEMBER t:big t:out MEMBERS 1 <member>", "ZREM t:big <member>; ZADD t:out 1 <member>", varies=True),
]
ALGEBRA = [
    *each(
        "ZUNION 2 t:small t:big",
        "ZUNION 2 t:small t:smallset",
        "ZUNIONSTORE t:out 2 t:big t:big2",
        "ZUNIONSTORE t:out 2 t:big t:small",
        "ZUNIONSTORE t:out 2 t:small t:set",
        "ZUNIONSTORE t:out 2 t:native t:small",
        "ZUNIONSTORE out 2 t:big t:small",
        "ZUNIONSTORE t:nativeout 2 t:big t:small",
        "ZINTER 2 t:big t:small",
        "ZINTER 2 t:small t:big",
        "ZINTER 2 t:small t:set",
        "ZINTER 2 t:set t:small",
        "ZINTER 2 t:big t:smallset",
        "ZINTER 2 t:native t:small",
        "ZINTER 3 t:big t:set t:small",
        "ZINTER 2 t:set t:out",
        "ZINTER 2 t:set t:lex",
        "ZINTERSTORE t:out 2 t:big t:big2",
        "ZINTERSTORE t:out 2 t:set t:big2",
        "ZINTERSTORE t:out 2 t:big t:small",
        "ZINTERSTORE t:out 2 t:small big",
        "ZINTERSTORE out 2 t:small t:big",
        "ZINTERSTORE t:nativeout 2 t:set t:small",
        "ZINTERCARD 2 t:big t:big2",
        "ZINTERCARD 2 t:big t:small",
        "ZINTERCARD 2 t:small t:set",
        "ZINTERCARD 2 t:set t:big",
        "ZINTERCARD 1 t:big LIMIT 10",
        "ZINTERCARD 2 t:big t:timed LIMIT 10",
        "ZINTERCARD 2 t:big t:big2 LIMIT 10",
        "ZINTERCARD 2 t:big t:late LIMIT 10",
        "ZINTERCARD 2 t:late t:big LIMIT 10",
        "ZINTERCARD 2 t:native t:big LIMIT 10",
        "ZINTERCARD 2 t:big t:set LIMIT 10",
        "ZINTERCARD 2 t:set t:big LIMIT 10",
        "ZDIFF 2 t:small t:big",
        "ZDIFF 2 t:small t:set",
        "ZDIFF 2 t:smallset t:big",
        "ZDIFF 2 t:small t:native",
        "ZDIFF 2 t:out t:set",
        "ZDIFF 2 t:set t:big",
        "ZDIFF 2 t:native t:big",
        "ZDIFF 4 t:big t:native t:set t:lex",
        "ZDIFF 2 t:big t:big",
        "ZDIFF 3 t:native t:small t:native",
        "ZDIFF 2 t:set t:set",
        "ZDIFFSTORE t:out 2 t:big t:small",
        "ZDIFFSTORE t:out 2 t:big t:big2",
        "ZDIFFSTORE t:out 2 t:set t:small",
        "ZDIFFSTORE t:out 2 t:big t:set",
        "ZDIFFSTORE out 2 t:small t:big",
    ),
    Case("ZUNIONSTORE t:out 1 t:small", before="COPY t:big t:out"),
]
SORTS = each(
    "SORT_RO t:big BY nosort LIMIT 0 10",
    "SORT_RO t:big BY nosort DESC LIMIT <half> 10",
    "SORT_RO t:timed BY nosort LIMIT <half> 10 GET # GET w:* GET h:*->f",
    "SORT_RO t:native BY nosort LIMIT <half> 10",
    "SORT t:big BY nosort LIMIT <half> 10 STORE out",
    "SORT t:small BY w:*",
    "SORT t:big",
    "SORT t:big ALPHA LIMIT 0 10",
    "SORT t:big BY w:* LIMIT 0 10",
    "SORT t:big BY h:*->f LIMIT 0 10",
    "SORT t:big BY nosort GET w:*",
    "SORT t:big DESC STORE t:out",
    "SORT t:set LIMIT 0 10",
)
GEO = each(
    "GEOADD t:geo 11 46 <new>",
    "GEOPOS t:geo <member>",
    "GEOHASH t:geo <member>",
    "GEODIST t:geo <member> centre",
    f"GEORADIUS t:geo {NEAR} ASC",
    f"GEORADIUS t:geo {NEAR} STORE t:out",
    f"GEORADIUS_RO t:geo {NEAR} COUNT 10",
    "GEORADIUSBYMEMBER t:geo centre 1 km STOREDIST out",
    "GEORADIUSBYMEMBER_RO t:geo centre 1 km WITHDIST",
    "GEOSEARCH t:geo FROMLONLAT 10 45 BYBOX 2 2 km",
    "GEOSEARCH t:geo FROMMEMBER centre BYRADIUS 500 km COUNT 10 ANY",
    "GEOSEARCH t:geo FROMMEMBER centre BYRADIUS 500 km COUNT 10 DESC",
    "GEOSEARCHSTORE t:out t:geo FROMMEMBER centre BYRADIUS 1 km",
    "GEOSEARCHSTORE out t:geo FROMMEMBER centre BYRADIUS 500 km",
)
KEYSPACE = [
    *each(
        "TYPE t:big",
        "OBJECT ENCODING t:big",
        "RENAME t:big t:out; RENAME t:out t:big",
        "RENAME t:big out; RENAME out t:big",
        "RENAME t:timed out; RENAME out t:timed",
        "RENAME t:native out; RENAME out t:native",
        "RENAMENX t:big out; RENAMENX out t:big",
        "COPY t:big t:out REPLACE",
        "COPY t:big out REPLACE",
        "COPY t:timed out REPLACE",
        "MOVE t:big 1; SELECT 1; MOVE t:big 0; SELECT 0",
    ),
    *varying("SCAN 0 TYPE zset COUNT 100"),
]
CASES = [*MEMBERS, *RANGES, *REMOVALS, *ALGEBRA, *SORTS, *GEO, *KEYSPACE]

# For a Valkey cluster of one node, with N keys in the slot that this cursor starts.
CLUSTER_CASES = varying("CLUSTERSCAN <cursor> TYPE zset COUNT 100")
