/* Every function, used as intended. */
#include "check.h"

static zset_options options;
static zset_list *list;

/* A set from text such as "a=1 b=2". */
static zset *set_of(const char *text) {
    zset *set;
    OK(zset_new_with(&options, &set));
    for (char *end; *text; text = end + (*end == ' ')) {
        size_t len = strcspn(text, "=");
        OK(zset_add(set, text, len, strtod(text + len + 1, &end), 0, NULL));
    }
    return set;
}

static int listed(const char *expected) {
    char text[1000] = "";
    size_t len = 0;
    for (size_t i = 0; i < zset_list_len(list); i++) {
        const zset_entry *entry = &zset_list_entries(list)[i];
        CHECK(strlen(entry->member) == entry->len);
        len += (size_t)snprintf(text + len, sizeof text - len, "%s%s=%g", i ? " " : "", entry->member, entry->score);
    }
    if (strcmp(text, expected) != 0) fprintf(stderr, "the list is \"%s\"\n", text);
    return strcmp(text, expected) == 0;
}

/* Checks the contents, and frees the set. */
static int ends_as(zset *set, const char *expected) {
    OK(zset_range(set, 0, -1, 0, list));
    zset_free(set);
    return listed(expected);
}

static int selects(const zset *set, zset_query query, const char *expected) {
    size_t count;
    OK(zset_count(set, &query, &count));
    OK(zset_range_query(set, &query, list));
    return listed(expected) && count == zset_list_len(list);
}

static int adds(zset *set, const char *member, double score, uint32_t flags, zset_outcome outcome, double now) {
    zset_add_result result;
    OK(zset_add(set, member, strlen(member), score, flags, &result));
    return result.outcome == outcome && (isnan(now) ? isnan(result.score) : result.score == now);
}

static void add_reports_what_it_did(void) {
    zset *set = set_of("");
    CHECK(adds(set, "a", 5, ZSET_XX, ZSET_SKIPPED, NAN));
    CHECK(adds(set, "a", 5, ZSET_GT, ZSET_ADDED, 5));
    CHECK(adds(set, "a", 5, 0, ZSET_UNCHANGED, 5));
    CHECK(adds(set, "a", 9, ZSET_NX, ZSET_SKIPPED, 5));
    CHECK(adds(set, "a", 4, ZSET_GT, ZSET_SKIPPED, 5));
    CHECK(adds(set, "a", 4, ZSET_LT | ZSET_XX, ZSET_UPDATED, 4));
    CHECK(adds(set, "a", 2.5, ZSET_INCR, ZSET_UPDATED, 6.5));
    OK(zset_add(set, NULL, 0, -0.0, 0, NULL));
    const zset_entry batch[] = {{TEXT("b"), 8}, {TEXT("a"), 6.5}, {TEXT("b"), 1}};
    zset_batch_result result;
    OK(zset_add_batch(set, batch, 3, 0, &result));
    CHECK(result.processed == 3 && result.added == 1 && result.updated == 1);
    CHECK(ends_as(set, "=0 b=1 a=6.5"));
}

static void members_are_found_by_name_and_by_rank(void) {
    zset *set = set_of("c=1 a=2 b=2");
    double score, scores[2];
    size_t rank;
    const zset_entry wanted[] = {{TEXT("x"), 0}, {TEXT("c"), 0}};
    CHECK(zset_score(set, TEXT("b"), &score) == ZSET_OK && score == 2);
    CHECK(zset_score(set, TEXT("b\0"), &score) == ZSET_NOT_FOUND);
    CHECK(zset_score_batch(set, wanted, 2, scores) == ZSET_OK && isnan(scores[0]) && scores[1] == 1);
    CHECK(zset_rank(set, TEXT("b"), 0, &rank) == ZSET_OK && rank == 2);
    CHECK(zset_rank(set, TEXT("b"), ZSET_REV, &rank) == ZSET_OK && rank == 0);
    CHECK(zset_rank(set, TEXT("x"), 0, &rank) == ZSET_NOT_FOUND);
    CHECK(zset_select(set, 2, ZSET_REV, list) == ZSET_OK && listed("c=1"));
    CHECK(zset_select(set, 3, 0, list) == ZSET_NOT_FOUND && zset_list_entries(list) == NULL);
    OK(zset_remove(set, TEXT("a")));
    CHECK(zset_remove(set, TEXT("a")) == ZSET_NOT_FOUND && zset_card(set) == 2);
    CHECK(ends_as(set, "c=1 b=2"));
}

static int sum_until_three(void *sum, const char *member, size_t len, double score) {
    CHECK(len == 1 && member[0] == 'a' + (int)score - 1);
    *(double *)sum += score;
    return score == 3;
}

static void ranges_take_every_kind_of_bound(void) {
    zset *set = set_of("a=1 b=2 c=3 d=4 e=inf"), *words = set_of("a=0 ab=0 b=0 c=0"), *part;
    CHECK(zset_range(set, 1, 2, ZSET_REV, list) == ZSET_OK && listed("d=4 c=3"));
    CHECK(selects(set, zset_by_rank(-2, INT64_MAX, 0), "d=4 e=inf"));
    CHECK(selects(set, zset_by_rank(3, 1, 0), ""));
    CHECK(selects(set, zset_by_score(2, INFINITY, ZSET_MIN_OPEN | ZSET_MAX_OPEN), "c=3 d=4"));
    CHECK(selects(set, zset_by_score(9, 2, ZSET_MIN_UNBOUNDED | ZSET_REV), "b=2 a=1"));
    CHECK(selects(words, zset_by_lex(TEXT("a"), TEXT("b"), ZSET_MIN_OPEN), "ab=0 b=0"));
    CHECK(selects(words, zset_by_lex(TEXT("b"), NULL, 0, ZSET_MAX_UNBOUNDED | ZSET_REV), "c=0 b=0"));

    zset_query query = zset_by_score(1, 4, 0);
    double sum = 0;
    CHECK(zset_range_visit(set, &query, sum_until_three, &sum) == ZSET_OK && sum == 6);
    query.offset = 1;
    query.limit = 2;
    CHECK(zset_range_store(set, &query, &part) == ZSET_OK && ends_as(part, "b=2 c=3"));
    size_t removed;
    CHECK(zset_remove_range(set, &query, &removed) == ZSET_OK && removed == 2);
    CHECK(zset_pop_range(set, &query, list) == ZSET_OK && listed("d=4"));
    CHECK(zset_pop(set, 5, ZSET_REV, list) == ZSET_OK && listed("e=inf a=1"));
    CHECK(zset_pop(set, 1, 0, list) == ZSET_OK && listed(""));
    zset_free(set);
    zset_free(words);
}

static void a_member_from_a_list_may_refill_that_list(void) {
    zset *set = set_of("a=0 b*=0 bb=0 c=0");
    OK(zset_range(set, 1, 1, 0, list));
    uint64_t cursor = 0;
    OK(zset_scan(set, &cursor, zset_list_entries(list)->member, 2, 100, list));
    CHECK(cursor == 0 && zset_list_len(list) == 2);
    OK(zset_range(set, 2, 2, 0, list));
    zset_query query = zset_by_lex(zset_list_entries(list)->member, 2, NULL, 0, ZSET_MAX_UNBOUNDED);
    CHECK(zset_pop_range(set, &query, list) == ZSET_OK && listed("bb=0 c=0"));
    zset_free(set);
}

static void sets_combine(void) {
    zset *a = set_of("x=1 y=2 z=inf"), *b = set_of("y=10 z=-inf w=5"), *out;
    const zset *both[] = {a, b};
    const double weights[] = {2, 3};
    size_t card;
    CHECK(zset_union(both, weights, 2, ZSET_AGGREGATE_SUM, &out) == ZSET_OK && ends_as(out, "z=0 x=2 w=15 y=34"));
    CHECK(zset_union(both, weights, 2, ZSET_AGGREGATE_COUNT, &out) == ZSET_OK && ends_as(out, "x=2 w=3 y=5 z=5"));
    CHECK(zset_inter(both, NULL, 2, ZSET_AGGREGATE_MIN, &out) == ZSET_OK && ends_as(out, "z=-inf y=2"));
    CHECK(zset_inter(both, NULL, 2, ZSET_AGGREGATE_MAX, &out) == ZSET_OK && ends_as(out, "y=10 z=inf"));
    CHECK(zset_diff(both, 2, &out) == ZSET_OK && ends_as(out, "x=1"));
    CHECK(zset_inter_card(both, 2, 0, &card) == ZSET_OK && card == 2);
    CHECK(zset_inter_card(both, 2, 1, &card) == ZSET_OK && card == 1);
    zset_free(a);
    zset_free(b);
}

static void a_large_set_is_scanned_sampled_copied_and_restored(uint32_t encoding) {
    enum { COUNT = 6000 };
    static tape first, second;
    zset *set = set_of(""), *copy;
    size_t empty = zset_memory_usage(set);
    for (int i = 0; i < COUNT; i++) OK(zset_add(set, &i, sizeof i, i, 0, NULL));
    CHECK(zset_encoding(set) == encoding && zset_memory_usage(set) > empty + COUNT);

    uint64_t cursor = 0;
    double sum = 0;
    do {
        OK(zset_scan(set, &cursor, NULL, 0, 50, list));
        for (size_t i = 0; i < zset_list_len(list); i++) sum += zset_list_entries(list)[i].score;
    } while (cursor != 0);
    CHECK(sum == COUNT * (COUNT - 1.0) / 2);
    CHECK(zset_random(set, COUNT + 1, 0, list) == ZSET_OK && zset_list_len(list) == COUNT);
    CHECK(zset_random(set, COUNT + 1, ZSET_REPEATS, list) == ZSET_OK && zset_list_len(list) == COUNT + 1);

    OK(zset_clone(set, &copy));
    record(set, &first);
    OK(zset_clear(set));
    CHECK(zset_card(set) == 0 && zset_memory_usage(set) == empty && zset_card(copy) == COUNT);
    zset_free(set);
    OK(zset_restore(tape_read, &first, &options, &set));
    record(set, &second);
    CHECK(zset_encoding(set) == encoding && first.len == second.len && !memcmp(first.bytes, second.bytes, first.len));
    zset_free(set);
    zset_free(copy);
}

static void *counted_allocate(void *live, size_t size) {
    *(size_t *)live += size;
    return malloc(size);
}

static void counted_release(void *live, void *block, size_t size) {
    *(size_t *)live -= size;
    free(block);
}

static void all_memory_comes_from_the_given_allocator(void) {
    size_t live = 0;
    zset_options counted = options;
    counted.allocator = (zset_allocator){counted_allocate, counted_release, &live};
    zset *set;
    zset_list *own;
    OK(zset_new_with(&counted, &set));
    for (int i = 0; i < 1000; i++) OK(zset_add(set, &i, sizeof i, i % 7, 0, NULL));
    CHECK(live == zset_memory_usage(set));
    OK(zset_list_new_with(&counted.allocator, &own));
    OK(zset_range(set, 0, -1, 0, own));
    CHECK(live > zset_memory_usage(set) + 1000 * sizeof(zset_entry));
    zset_list_free(own);
    zset_free(set);
    CHECK(live == 0);
}

static void members_expire_when_they_are_purged(void) {
    zset *set = set_of("a=1 b=2 c=3");
    const zset_entry batch[] = {{TEXT("d"), 4}, {TEXT("c"), 9}};
    zset_outcome outcome;
    uint64_t time;
    size_t removed;
    CHECK(zset_next_deadline(set, &time) == ZSET_NOT_FOUND && zset_expire(set, TEXT("x"), 1, 0, NULL) == ZSET_NOT_FOUND);
    CHECK(zset_expire(set, TEXT("a"), 20, 0, &outcome) == ZSET_OK && outcome == ZSET_ADDED);
    CHECK(zset_expire(set, TEXT("a"), 10, ZSET_GT, &outcome) == ZSET_OK && outcome == ZSET_SKIPPED);
    OK(zset_expire(set, TEXT("b"), 5, 0, NULL));
    CHECK(zset_persist(set, TEXT("b")) == ZSET_OK && zset_persist(set, TEXT("b")) == ZSET_NOT_FOUND);
    OK(zset_add_expiring(set, batch, 2, ZSET_NX, 30, NULL));
    CHECK(zset_deadline(set, TEXT("d"), &time) == ZSET_OK && time == 30);
    CHECK(zset_deadline(set, TEXT("c"), &time) == ZSET_NOT_FOUND);
    CHECK(zset_next_deadline(set, &time) == ZSET_OK && time == 20);
    CHECK(zset_purge(set, 19, SIZE_MAX, &removed) == ZSET_OK && removed == 0);
    CHECK(zset_purge(set, UINT64_MAX, 1, &removed) == ZSET_OK && removed == 1);
    CHECK(ends_as(set, "b=2 c=3 d=4"));
}

static void due_jobs_are_popped_or_leased(void) {
    zset *set = set_of("a=1 b=2 c=3 d=9");
    CHECK(zset_lease_due(set, 5, 7, 2, list) == ZSET_OK && listed("a=1 b=2"));
    CHECK(zset_pop_due(set, 6, 9, list) == ZSET_OK && listed("c=3"));
    CHECK(ends_as(set, "a=7 b=7 d=9"));
}

static void a_leaderboard_has_ties_neighbours_sums_and_a_cap(void) {
    zset *set = set_of("a=10 b=20 c=20 d=30");
    size_t rank;
    CHECK(zset_tie_rank(set, TEXT("c"), ZSET_TIES_MIN, 0, &rank) == ZSET_OK && rank == 1);
    CHECK(zset_tie_rank(set, TEXT("b"), ZSET_TIES_MAX, 0, &rank) == ZSET_OK && rank == 2);
    CHECK(zset_tie_rank(set, TEXT("a"), ZSET_TIES_DENSE, ZSET_REV, &rank) == ZSET_OK && rank == 2);
    CHECK(zset_around(set, TEXT("b"), 1, 5, ZSET_REV, &rank, list) == ZSET_OK && rank == 1 && listed("c=20 b=20 a=10"));
    OK(zset_around(set, zset_list_entries(list)->member, 1, 0, 1, 0, &rank, list));
    CHECK(listed("c=20 d=30") && zset_around(set, TEXT("x"), 1, 1, 0, &rank, list) == ZSET_NOT_FOUND && listed(""));
    zset_query query = zset_by_score(20, 99, 0);
    zset_stats_result stats;
    OK(zset_stats(set, &query, &stats));
    CHECK(stats.count == 3 && stats.sum == 70 && stats.min == 20 && stats.max == 30 && stats.mean == 70.0 / 3);
    query.limit = 0;
    CHECK(zset_stats(set, &query, &stats) == ZSET_OK && stats.count == 0 && stats.sum == 0 && isnan(stats.mean));
    CHECK(zset_trim(set, 1, ZSET_REV, &rank) == ZSET_OK && rank == 3 && ends_as(set, "d=30"));
}

static void the_version_is_the_headers(void) {
    char text[40];
    snprintf(text, sizeof text, "%d.%d.%d", ZSET_VERSION_MAJOR, ZSET_VERSION_MINOR, ZSET_VERSION_PATCH);
    CHECK(strcmp(text, ZSET_VERSION) == 0 && strcmp(text, zset_version()) == 0);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    options = options_for(argv[1]);
    list = zset_list_new();
    add_reports_what_it_did();
    members_are_found_by_name_and_by_rank();
    ranges_take_every_kind_of_bound();
    a_member_from_a_list_may_refill_that_list();
    sets_combine();
    members_expire_when_they_are_purged();
    due_jobs_are_popped_or_leased();
    a_leaderboard_has_ties_neighbours_sums_and_a_cap();
    a_large_set_is_scanned_sampled_copied_and_restored(options.packed_max_entries ? ZSET_ENCODING_PACKED
                                                                                  : options.large_encoding);
    all_memory_comes_from_the_given_allocator();
    the_version_is_the_headers();
    zset_list_free(list);
    return 0;
}
