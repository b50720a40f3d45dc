/* Sets whose scores are integers, have several fields, or break ties by arrival. */
#include "check.h"

static zset_options options;
static zset_list *list;

static zset *new_set(const char *type) {
    zset *set;
    OK(zset_new_typed(type, &options, &set));
    return set;
}

static zset_fields one(int64_t value) { return (zset_fields){1, {{.i = value}}}; }
static zset_fields two(int64_t points, double time) { return (zset_fields){2, {{.i = points}, {.f = time}}}; }

static zset_status add(zset *set, const char *member, zset_fields score, uint32_t flags) {
    return zset_add_typed(set, member, strlen(member), &score, flags, NULL, NULL);
}

/* Whether the list has these members of one letter each. */
static int lists(const char *letters) {
    if (zset_list_len(list) != strlen(letters)) return 0;
    for (size_t i = 0; letters[i]; i++)
        if (zset_list_entries(list)[i].member[0] != letters[i]) return 0;
    return 1;
}

static int holds(const zset *set, const char *letters) {
    OK(zset_range(set, 0, -1, 0, list));
    return lists(letters);
}

static void a_type_is_checked_and_kept(void) {
    static tape dump;
    const char *longest = "float#-float#-float#-float#-seq";
    char name[ZSET_TYPE_NAME_SIZE];
    zset *set = new_set(longest), *copy = NULL;
    CHECK(zset_new_typed("-int", NULL, &copy) == ZSET_ERR_INVALID && zset_new_typed(NULL, NULL, &copy) == ZSET_ERR_NULL);
    CHECK(copy == NULL && zset_score_type(set, NULL) == ZSET_ERR_NULL);
    OK(zset_clear(set));
    record(set, &dump);
    OK(zset_restore(tape_read, &dump, &options, &copy));
    CHECK(zset_score_type(copy, name) == ZSET_OK && strcmp(name, longest) == 0);
    zset_free(set), zset_free(copy);
}

static void integers_stay_exact_and_never_wrap(void) {
    zset *set = new_set("int");
    zset_fields score = one(1);
    zset_outcome outcome;
    OK(add(set, "a", one(INT64_MAX - 1), 0));
    OK(zset_add_typed(set, TEXT("a"), &score, ZSET_INCR, &outcome, &score));
    CHECK(outcome == ZSET_UPDATED && score.count == 1 && score.at[0].i == INT64_MAX);
    CHECK(add(set, "a", one(1), ZSET_INCR) == ZSET_ERR_OVERFLOW && add(set, "a", two(1, 1), 0) == ZSET_ERR_SCORE_TYPE);
    CHECK(add(set, "a", (zset_fields){99, {{0}}}, 0) == ZSET_ERR_SCORE_TYPE);
    CHECK(zset_score_typed(set, TEXT("a"), &score) == ZSET_OK && score.at[0].i == INT64_MAX);
    OK(zset_add_typed(set, TEXT("z"), &score, ZSET_XX, &outcome, &score));
    CHECK(outcome == ZSET_SKIPPED && score.count == 0 && zset_score_typed(set, TEXT("z"), &score) == ZSET_NOT_FOUND);

    OK(add(set, "b", one(INT64_MAX), 0));
    OK(add(set, "c", one(3), 0));
    const zset_query all = zset_by_score(-INFINITY, INFINITY, 0);
    zset_int_stats_result stats;
    OK(zset_stats_int(set, &all, &stats));
    CHECK(stats.count == 3 && stats.sum_high == 1 && stats.sum_low == 1 && stats.min == 3 && stats.max == INT64_MAX);

    const zset *both[] = {set, set};
    const double halves[] = {0.5, 0.5}, opposite[] = {2, -1};
    zset *made;
    CHECK(zset_union(both, NULL, 2, ZSET_AGGREGATE_SUM, &made) == ZSET_ERR_OVERFLOW);
    CHECK(zset_union(both, halves, 2, ZSET_AGGREGATE_SUM, &made) == ZSET_ERR_SCORE_TYPE);
    OK(zset_inter(both, opposite, 2, ZSET_AGGREGATE_SUM, &made));
    CHECK(zset_score_typed(made, TEXT("b"), &score) == ZSET_OK && score.at[0].i == INT64_MAX);
    zset_free(set), zset_free(made);
}

static int add_time(void *total, const char *member, size_t len, const zset_fields *score) {
    (void)member, (void)len;
    *(double *)total += score->at[1].f;
    return 0;
}

static void several_fields_sort_in_their_own_directions_and_then_by_arrival(void) {
    zset *set = new_set("int#-float#seq");
    const zset_entry batch[] = {{TEXT("d"), 0}, {TEXT("c"), 0}, {TEXT("b"), 0}, {TEXT("a"), 0}};
    zset_fields scores[] = {two(7, 1.5), two(7, 1.5), two(7, 2.5), one(9)};
    const uint64_t deadline = 50;
    zset_batch_result result;
    CHECK(zset_add_batch_typed(set, batch, scores, 4, 0, NULL, &result) == ZSET_ERR_SCORE_TYPE && result.processed == 0);
    scores[3] = two(9, NAN);
    CHECK(zset_add_batch_typed(set, batch, scores, 4, 0, NULL, NULL) == ZSET_ERR_NAN && zset_card(set) == 0);
    scores[3] = two(9, 0);
    OK(zset_add_batch_typed(set, batch, scores, 3, 0, NULL, NULL));
    OK(zset_add_batch_typed(set, batch + 3, scores + 3, 1, 0, &deadline, &result));
    OK(add(set, "d", two(7, 1.5), 0));
    CHECK(result.added == 1 && holds(set, "bdca") && isnan(zset_list_entries(list)[0].score));
    CHECK(zset_list_score(list, 0, scores) == ZSET_OK && scores[0].count == 2 && scores[0].at[1].f == 2.5);
    CHECK(zset_list_score(list, 4, scores) == ZSET_NOT_FOUND);

    const zset_fields seven = one(7), from = two(7, 2);
    zset_query query = zset_by_fields(&from, &seven, ZSET_REV);
    CHECK(zset_range_query(set, &query, list) == ZSET_OK && lists("cd"));
    double total = 0;
    CHECK(zset_range_visit_typed(set, &query, add_time, &total) == ZSET_OK && total == 3);
    query = zset_by_fields(&seven, NULL, ZSET_MIN_OPEN | ZSET_MAX_UNBOUNDED);
    CHECK(zset_range_query(set, &query, list) == ZSET_OK && lists("a"));
    query = zset_by_fields(&seven, NULL, 0);
    CHECK(zset_range_query(set, &query, list) == ZSET_ERR_NULL);

    CHECK(zset_lease_due_int(set, 8, 20, 2, list) == ZSET_OK && lists("bd") && holds(set, "cabd"));
    OK(zset_purge(set, deadline, SIZE_MAX, NULL));
    OK(zset_score_batch_typed(set, batch, 4, scores));
    CHECK(scores[0].at[0].i == 20 && scores[0].at[1].f == 1.5 && scores[1].at[0].i == 7 && scores[3].count == 0);
    zset_free(set);
}

static int ignore(void *context, const char *member, size_t len, double score) {
    (void)context, (void)member, (void)len, (void)score;
    return 0;
}

static void calls_with_doubles_refuse_what_they_cannot_carry(void) {
    const zset_entry entry = {TEXT("a"), 1};
    const zset_query all = zset_by_rank(0, -1, 0), some = zset_by_score(0, 5, 0);
    zset *set = new_set("int"), *plain = new_set("float"), *made;
    const zset *mixed[] = {set, plain};
    zset_stats_result stats;
    zset_int_stats_result int_stats;
    double score;
    size_t count;
    OK(add(set, "a", one(1), 0));
    const zset_status statuses[] = {
        zset_add(set, TEXT("a"), 2, 0, NULL),
        zset_add_batch(set, &entry, 1, 0, NULL),
        zset_add_expiring(set, &entry, 1, 0, 5, NULL),
        zset_score(set, TEXT("a"), &score),
        zset_score_batch(set, &entry, 1, &score),
        zset_range_visit(set, &all, ignore, NULL),
        zset_count(set, &some, &count),
        zset_stats(set, &all, &stats),
        zset_pop_due(set, INFINITY, 1, list),
        zset_lease_due(set, 5, 9, 1, list),
        zset_union(mixed, NULL, 2, ZSET_AGGREGATE_SUM, &made),
        zset_stats_int(plain, &all, &int_stats),
        zset_lease_due_int(plain, 5, 9, 1, list),
    };
    for (size_t i = 0; i < LENGTH(statuses); i++) CHECK(statuses[i] == ZSET_ERR_SCORE_TYPE);
    CHECK(holds(set, "a") && strstr(zset_strerror(ZSET_ERR_SCORE_TYPE), "type"));
    zset_free(set), zset_free(plain);
}

static void a_double_carries_one_float_whatever_orders_its_ties(void) {
    zset *set = new_set("float#-seq");
    zset_fields fields;
    double score;
    OK(zset_add(set, TEXT("a"), 1.5, 0, NULL));
    OK(zset_add(set, TEXT("b"), 1.5, 0, NULL));
    CHECK(holds(set, "ba") && zset_list_entries(list)[0].score == 1.5);
    CHECK(zset_score(set, TEXT("a"), &score) == ZSET_OK && score == 1.5);
    CHECK(zset_list_score(list, 1, &fields) == ZSET_OK && fields.count == 1 && fields.at[0].f == 1.5);
    zset_free(set);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    options = options_for(argv[1]);
    list = zset_list_new();
    a_type_is_checked_and_kept();
    integers_stay_exact_and_never_wrap();
    several_fields_sort_in_their_own_directions_and_then_by_arrival();
    calls_with_doubles_refuse_what_they_cannot_carry();
    a_double_carries_one_float_whatever_orders_its_ties();
    zset_list_free(list);
    return 0;
}
