/* Bad arguments get their own status, and change nothing. */
#include "check.h"

#define GIVES(status, call) CHECK((call) == (ZSET_ERR_##status))

static zset_options options;
static zset *set, *out;
static zset_list *list;
static size_t size;
static double score;
static uint64_t cursor;

static int ignore(void *context, const char *member, size_t len, double value) {
    (void)context, (void)member, (void)len, (void)value;
    return 0;
}

static void null_pointers(void) {
    const zset_query all = zset_by_rank(0, -1, 0), lex = zset_by_lex(NULL, 1, TEXT("z"), 0);
    const zset *sets[] = {set, NULL};
    const zset_entry batch[] = {{TEXT("new"), 1}, {NULL, 1, 1}};
    double scores[2];
    const zset_status statuses[] = {
        zset_options_init(NULL, sizeof options), zset_new_with(NULL, NULL), zset_clone(NULL, &out),
        zset_clone(set, NULL), zset_clear(NULL), zset_list_new_with(NULL, NULL),
        zset_add(NULL, TEXT("a"), 1, 0, NULL), zset_add(set, NULL, 1, 1, 0, NULL),
        zset_add_batch(NULL, batch, 1, 0, NULL), zset_add_batch(set, NULL, 1, 0, NULL),
        zset_add_batch(set, batch, 2, 0, NULL), zset_remove(NULL, TEXT("a")), zset_remove(set, NULL, 1),
        zset_score(NULL, TEXT("a"), &score),
        zset_score_batch(set, batch, 2, scores), zset_score_batch(set, batch, 1, NULL),
        zset_rank(NULL, TEXT("a"), 0, &size),
        zset_range(NULL, 0, 1, 0, list), zset_range(set, 0, 1, 0, NULL), zset_range_query(set, NULL, list),
        zset_range_query(set, &lex, list), zset_range_visit(set, &all, NULL, NULL),
        zset_range_visit(NULL, &all, ignore, NULL), zset_range_store(set, &all, NULL),
        zset_remove_range(set, NULL, NULL), zset_remove_range(NULL, &all, NULL),
        zset_pop_range(set, &all, NULL), zset_pop(set, 1, 0, NULL), zset_pop(NULL, 1, 0, list),
        zset_select(NULL, 0, 0, list), zset_random(NULL, 1, 0, list), zset_scan(set, NULL, NULL, 0, 1, list),
        zset_union(sets, NULL, 2, 0, &out), zset_union(NULL, NULL, 1, 0, &out), zset_inter(sets, NULL, 1, 0, NULL),
        zset_diff(sets, 2, &out), zset_dump(set, NULL, NULL),
        zset_dump(NULL, tape_write, NULL), zset_restore(NULL, NULL, NULL, &out),
        zset_expire(NULL, TEXT("a"), 1, 0, NULL), zset_add_expiring(set, batch, 2, 0, 1, NULL),
        zset_persist(NULL, TEXT("a")),
        zset_purge(NULL, 1, 1, NULL), zset_pop_due(set, 9, 1, NULL), zset_lease_due(NULL, 9, 9, 1, list),
        zset_trim(NULL, 0, 0, NULL),
    };
    for (size_t i = 0; i < LENGTH(statuses); i++) GIVES(NULL, statuses[i]);
    CHECK(zset_card(NULL) == 0 && zset_memory_usage(NULL) == 0 && zset_encoding(NULL) == ZSET_ENCODING_PACKED);
    CHECK(zset_list_len(NULL) == 0 && zset_list_entries(NULL) == NULL);
    zset_free(NULL);
    zset_list_free(NULL);
}

static void results_that_are_not_needed(void) {
    const zset_query all = zset_by_rank(0, -1, 0);
    const zset *sets[] = {set};
    const zset_status found[] = {
        zset_score(set, TEXT("a"), NULL), zset_score_typed(set, TEXT("a"), NULL), zset_rank(set, TEXT("a"), 0, NULL),
        zset_count(set, &all, NULL), zset_inter_card(sets, 1, 0, NULL), zset_tie_rank(set, TEXT("a"), 0, 0, NULL),
        zset_around(set, TEXT("a"), 1, 1, 0, NULL, list), zset_stats(set, &all, NULL),
    };
    for (size_t i = 0; i < LENGTH(found); i++) OK(found[i]);
    CHECK(zset_score(set, TEXT("b"), NULL) == ZSET_NOT_FOUND && zset_deadline(set, TEXT("a"), NULL) == ZSET_NOT_FOUND);
    CHECK(zset_next_deadline(set, NULL) == ZSET_NOT_FOUND);
}

static void bad_flags(void) {
    const uint32_t pairs[] = {ZSET_NX | ZSET_XX, ZSET_NX | ZSET_GT, ZSET_NX | ZSET_LT, ZSET_GT | ZSET_LT};
    for (size_t i = 0; i < LENGTH(pairs); i++) GIVES(CONFLICTING_FLAGS, zset_add(set, TEXT("a"), 5, pairs[i], NULL));
    zset_query query = zset_by_score(0, 9, ZSET_MIN_OPEN | ZSET_MIN_UNBOUNDED);
    GIVES(CONFLICTING_FLAGS, zset_remove_range(set, &query, NULL));
    query = zset_by_rank(0, -1, ZSET_MIN_OPEN);
    GIVES(UNKNOWN_FLAGS, zset_remove_range(set, &query, NULL));
    GIVES(UNKNOWN_FLAGS, zset_add(set, TEXT("a"), 5, ZSET_REV, NULL));
    GIVES(UNKNOWN_FLAGS, zset_add_batch(set, NULL, 0, 1U << 31, NULL));
    GIVES(UNKNOWN_FLAGS, zset_expire(set, TEXT("a"), 1, ZSET_INCR, NULL));
    GIVES(UNKNOWN_FLAGS, zset_trim(set, 0, ZSET_NX, NULL));
    GIVES(UNKNOWN_FLAGS, zset_rank(set, TEXT("a"), ZSET_NX, &size));
    GIVES(UNKNOWN_FLAGS, zset_range(set, 0, 1, ZSET_NX, list));
    GIVES(UNKNOWN_FLAGS, zset_pop(set, 1, ZSET_NX, list));
    GIVES(UNKNOWN_FLAGS, zset_select(set, 0, ZSET_NX, list));
    GIVES(UNKNOWN_FLAGS, zset_random(set, 1, ZSET_REV, list));
}

static void bad_values(void) {
    const zset *sets[] = {set};
    const double nan_weight = NAN;
    const zset_entry batch[] = {{TEXT("new"), 1}, {TEXT("bad"), NAN}};
    zset_query query = zset_by_score(0, NAN, 0);
    GIVES(NAN, zset_add(set, TEXT("a"), NAN, 0, NULL));
    GIVES(NAN, zset_add(set, TEXT("top"), -INFINITY, ZSET_INCR, NULL));
    GIVES(NAN, zset_add_batch(set, batch, 2, 0, NULL));
    const zset_entry increments[] = {{TEXT("new"), 1}, {TEXT("top"), -INFINITY}};
    GIVES(NAN, zset_add_batch(set, increments, 2, ZSET_INCR, NULL));
    GIVES(NAN, zset_union(sets, &nan_weight, 1, 0, &out));
    OK(zset_range(set, 0, -1, 0, list));
    GIVES(NAN, zset_pop_range(set, &query, list));
    CHECK(zset_list_len(list) == 0);

    /* The length is refused before a byte is read. */
    GIVES(MEMBER_TOO_LONG, zset_add(set, "a", (size_t)ZSET_MAX_MEMBER_LEN + 1, 1, 0, NULL));
    GIVES(MEMBER_TOO_LONG, zset_score(set, "a", SIZE_MAX, &score));
    GIVES(NO_MEMORY, zset_random(set, SIZE_MAX, ZSET_REPEATS, list));

    GIVES(NAN, zset_pop_due(set, NAN, 1, list));
    GIVES(NAN, zset_lease_due(set, 9, NAN, 1, list));
    GIVES(INVALID, zset_expire(set, TEXT("a"), UINT64_MAX, 0, NULL));
    GIVES(INVALID, zset_add_expiring(set, batch, 1, 0, UINT64_MAX, NULL));
    GIVES(INVALID, zset_tie_rank(set, TEXT("a"), 3, 0, &size));
    query.kind = 99;
    GIVES(INVALID, zset_count(set, &query, &size));
    GIVES(INVALID, zset_union(sets, NULL, 0, 0, &out));
    GIVES(INVALID, zset_inter(sets, NULL, 1, 99, &out));
    GIVES(INVALID, zset_scan(set, &cursor, NULL, 0, 0, list));
}

static void bad_options(void) {
    zset_options bad[] = {options, options, options, options};
    bad[0].struct_size = 8;
    bad[1].packed_max_entries = 16385;
    bad[2].large_encoding = ZSET_ENCODING_PACKED;
    bad[3].reserved = 1;
    for (size_t i = 0; i < LENGTH(bad); i++) GIVES(INVALID, zset_new_with(&bad[i], &out));
    GIVES(INVALID, zset_options_init(bad, sizeof options + 8));
    bad[0] = options;
    bad[0].flags = 2;
    GIVES(UNKNOWN_FLAGS, zset_new_with(&bad[0], &out));
}

static void bad_dumps(void) {
    static tape dump;
    record(set, &dump);
    dump.limit = 20;
    GIVES(IO, zset_restore(tape_read, &dump, &options, &out));
    dump.at = 0, dump.limit = SIZE_MAX, dump.len -= 1;
    GIVES(CORRUPT, zset_restore(tape_read, &dump, &options, &out));
    dump.len = 0, dump.limit = 20;
    GIVES(IO, zset_dump(set, tape_write, &dump));
}

static void each_status_has_its_own_words(void) {
    for (int a = ZSET_ERR_INTERNAL; a <= ZSET_NOT_FOUND; a++)
        for (int b = a + 1; b <= ZSET_NOT_FOUND + 1; b++) CHECK(strcmp(zset_strerror(a), zset_strerror(b)) != 0);
}

int main(int argc, char **argv) {
    static tape before, after;
    CHECK(argc == 2);
    options = options_for(argv[1]);
    list = zset_list_new();
    OK(zset_new_with(&options, &set));
    OK(zset_add(set, TEXT("a"), 1, 0, NULL));
    OK(zset_add(set, TEXT("top"), INFINITY, 0, NULL));
    record(set, &before);
    null_pointers();
    results_that_are_not_needed();
    bad_flags();
    bad_values();
    bad_options();
    bad_dumps();
    each_status_has_its_own_words();
    record(set, &after);
    CHECK(out == NULL && before.len == after.len && memcmp(before.bytes, after.bytes, before.len) == 0);
    zset_free(set);
    zset_list_free(list);
    return 0;
}
