/* Many readers on one set, for a race detector to watch. */
#include "check.h"
#include <pthread.h>

enum { THREADS = 4, COUNT = 1500 };

static int discard(void *context, const void *bytes, size_t len) {
    (void)context, (void)bytes, (void)len;
    return 0;
}

static void *read_all(void *shared) {
    const zset *set = shared, *both[] = {set, set};
    zset_list *list = zset_list_new();
    zset *made;
    uint64_t cursor = 0;
    for (int i = 0; i < COUNT; i += 7) {
        const zset_entry wanted = {(const char *)&i, sizeof i, 0};
        const zset_query query = zset_by_score(i, INFINITY, 0);
        double score;
        size_t number;
        CHECK(zset_score(set, &i, sizeof i, &score) == ZSET_OK && score == i);
        CHECK(zset_score_batch(set, &wanted, 1, &score) == ZSET_OK && score == i);
        CHECK(zset_rank(set, &i, sizeof i, 0, &number) == ZSET_OK && number == (size_t)i);
        CHECK(zset_count(set, &query, &number) == ZSET_OK && number == (size_t)(COUNT - i));
        CHECK(zset_range(set, i, i, 0, list) == ZSET_OK && zset_list_entries(list)->score == i);
        CHECK(zset_tie_rank(set, &i, sizeof i, ZSET_TIES_DENSE, 0, &number) == ZSET_OK && number == (size_t)i);
        OK(zset_random(set, 3, 0, list));
    }
    const zset_query top = zset_by_rank(0, 2, ZSET_REV);
    CHECK(zset_combine(ZSET_COMBINE_UNION, both, NULL, 2, 0, &top, list) == ZSET_OK && zset_list_len(list) == 3);
    OK(zset_scan(set, &cursor, TEXT("*"), 100, list));
    OK(zset_dump(set, discard, NULL));
    CHECK(zset_inter(both, NULL, 2, 0, &made) == ZSET_OK && zset_card(made) == COUNT);
    zset_free(made);
    zset_list_free(list);
    return NULL;
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const zset_options options = options_for(argv[1]);
    zset *set;
    OK(zset_new_with(&options, &set));
    for (int i = 0; i < COUNT; i++) OK(zset_add(set, &i, sizeof i, i, 0, NULL));
    for (int i = 0; i < COUNT; i += 2) OK(zset_expire(set, &i, sizeof i, 1000 - i % 7, 0, NULL));
    /* The first calls note the processor's features in relaxed atomics, which helgrind would take for races. */
    read_all(set);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) CHECK(pthread_create(&threads[i], NULL, read_all, set) == 0);
    for (int i = 0; i < THREADS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    zset_free(set);
    return 0;
}
