/* For every call that allocates: fail the first allocation, then the second, and so on, once and from then on.
 * tests/no_memory.rs does the same to long runs of writes, and checks the internal invariants. */
#include "check.h"

enum { COUNT = 300 };
static size_t live, calls, fail_at = SIZE_MAX;
static int lasting;
static zset_options options;
static zset *set, *other, *out;
static zset_list *list, *new_list;
static tape before, after, expected;
static zset_batch_result progress;

static void *allocate(void *context, size_t size) {
    (void)context;
    calls++;
    if (calls == fail_at || (lasting && calls > fail_at)) return NULL;
    live += size;
    return malloc(size);
}

static void release(void *context, void *block, size_t size) {
    (void)context;
    live -= size;
    free(block);
}

/* Every 50th is too long for a leaf. */
static zset_entry entry(int i) {
    static char members[2 * COUNT][300];
    return (zset_entry){members[i], (size_t)sprintf(members[i], "%0*d", i % 50 == 49 ? 280 : 6, i), i % 37};
}

static zset *filled(int from, int to) {
    zset *made;
    OK(zset_new_with(&options, &made));
    for (int i = from; i < to; i++) OK(zset_add(made, entry(i).member, entry(i).len, entry(i).score, 0, NULL));
    for (int i = from; i < to; i += 5) OK(zset_expire(made, entry(i).member, entry(i).len, (uint64_t)i, 0, NULL));
    return made;
}

enum { NEW, NEW_LIST, CLONE, ADD, UPDATE, BATCH, RANGE, QUERY, STORE, POP, POP_RANGE, SELECT, RANDOM, SCAN, UNION,
       INTER, DIFF, INTER_CARD, RESTORE, EXPIRE, ADD_EXPIRING, POP_DUE, LEASE, AROUND, AFTER, ADD_IF, COMBINE,
       REMOVE, REMOVE_IF, PURGE, PERSIST, TRIM, REMOVE_RANGE, CALLS };

static zset_status call(int which) {
    const zset *sets[] = {set, other, other, other, other, other, other, other, other};
    const zset_query query = zset_by_score(3, 35, 0);
    zset_entry batch[COUNT];
    uint64_t cursor = 0;
    size_t card;
    for (int i = 0; i < COUNT; i++) batch[i] = entry(COUNT + i);
    before.at = 0;
    switch (which) {
    case NEW: return zset_new_with(&options, &out);
    case NEW_LIST: return zset_list_new_with(&options.allocator, &new_list);
    case CLONE: return zset_clone(set, &out);
    case ADD: return zset_add(set, batch[49].member, batch[49].len, 0.1, 0, NULL);
    case UPDATE: return zset_add(set, entry(3).member, entry(3).len, 1e-7, ZSET_INCR, NULL);
    case BATCH: return zset_add_batch(set, batch, COUNT, 0, &progress);
    case RANGE: return zset_range(set, 0, -1, 0, list);
    case QUERY: return zset_range_query(set, &query, list);
    case STORE: return zset_range_store(set, &query, &out);
    case POP: return zset_pop(set, COUNT - 2, 0, list);
    case POP_RANGE: return zset_pop_range(set, &query, list);
    case SELECT: return zset_select(set, 1, 0, list);
    case RANDOM: return zset_random(set, 20, 0, list);
    case SCAN: return zset_scan(set, &cursor, NULL, 0, 1000, list);
    case UNION: return zset_union(sets, NULL, 3, 0, &out);
    case INTER: return zset_inter(sets, NULL, 2, 0, &out);
    case DIFF: return zset_diff(sets, LENGTH(sets), &out);
    case INTER_CARD: return zset_inter_card(sets, 2, 0, &card);
    case RESTORE: return zset_restore(tape_read, &before, &options, &out);
    case EXPIRE: return zset_expire(set, entry(3).member, entry(3).len, INT64_MAX, 0, NULL);
    case ADD_EXPIRING: return zset_add_expiring(set, batch, 60, 0, 7777777, &progress);
    case POP_DUE: return zset_pop_due(set, 20, 30, list);
    case LEASE: return zset_lease_due(set, 20, 0.3, 1, list);
    case AROUND: return zset_around(set, entry(3).member, entry(3).len, 9, 9, 0, &card, list);
    case AFTER: return zset_after(set, entry(3).member, entry(3).len, 3, 30, 0, list);
    case ADD_IF: return zset_add_if(set, entry(3).member, entry(3).len, 3, 1e-7);
    case COMBINE: return zset_combine(ZSET_COMBINE_UNION, sets, NULL, 2, 0, &query, list);
    case REMOVE_IF: return zset_remove_if(set, entry(3).member, entry(3).len, 3);
    case PURGE: return zset_purge(set, 200, SIZE_MAX, NULL);
    case PERSIST: return zset_persist(set, entry(5).member, entry(5).len);
    case TRIM: return zset_trim(set, 10, 0, NULL);
    case REMOVE: return zset_remove(set, entry(3).member, entry(3).len);
    default: return zset_remove_range(set, &query, NULL);
    }
}

static int same(const tape *a, const tape *b) { return a->len == b->len && !memcmp(a->bytes, b->bytes, a->len); }

/* Makes the call with its `nth` allocation failing, and says whether it had that many. */
static int attempt(int which, int size, size_t nth) {
    static size_t expected_len;
    set = filled(0, size), other = filled(size / 2, size / 2 + 40), out = NULL, new_list = NULL;
    OK(zset_list_new_with(&options.allocator, &list));
    record(set, &before);
    calls = 0, fail_at = nth;
    zset_status status = call(which);
    fail_at = SIZE_MAX;
    int failed = calls >= nth;

    record(out ? out : set, nth == SIZE_MAX ? &expected : &after);
    if (nth == SIZE_MAX) {
        OK(status);
        expected_len = zset_list_len(list);
    } else if (status == ZSET_OK) {
        CHECK(same(&after, &expected) && zset_list_len(list) == expected_len);
    } else {
        CHECK(status == ZSET_ERR_NO_MEMORY && failed && which < REMOVE && !out && !new_list && !zset_list_len(list));
        for (size_t i = 0; (which == BATCH || which == ADD_EXPIRING) && i < progress.processed; i++)
            OK(zset_remove(set, entry(COUNT + (int)i).member, entry(COUNT + (int)i).len));
        record(set, &after);
        CHECK(same(&after, &before));
    }
    zset_free(set), zset_free(other), zset_free(out), zset_list_free(list), zset_list_free(new_list);
    CHECK(live == 0);
    return failed;
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    options = options_for(argv[1]);
    options.allocator = (zset_allocator){allocate, release, NULL};
    /* The second pass starts at the packed limit, so that calls convert up and down. */
    for (int size = COUNT; size >= 40; size -= COUNT - 40) {
        for (int which = 0; which < CALLS; which++) {
            attempt(which, size, SIZE_MAX);
            for (lasting = 0; lasting < 2; lasting++)
                for (size_t nth = 1; attempt(which, size, nth);) nth++;
        }
        options.packed_max_entries = 40;
    }
    return 0;
}
