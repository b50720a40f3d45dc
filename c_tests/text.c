/* A large set of text: the option for compressing it, and many readers at once, for a race detector to watch. */
#include "check.h"
#include <pthread.h>
#include <stddef.h>

enum { THREADS = 3, COUNT = 700 };

static zset *queue_with(const zset_options *options) {
    zset *set;
    char member[2000];
    OK(zset_new_with(options, &set));
    for (int i = 0; i < COUNT; i++) OK(zset_add(set, member, job(member, i), i, 0, NULL));
    return set;
}

static void *read_all(void *shared) {
    const zset *set = shared;
    zset_list *list = zset_list_new();
    zset *copy;
    OK(zset_range(set, 0, -1, 0, list));
    for (int i = 0; i < COUNT; i++) {
        char member[2000];
        const size_t len = job(member, i);
        const zset_entry listed = zset_list_entries(list)[i];
        double score;
        CHECK(listed.len == len && memcmp(listed.member, member, len) == 0);
        CHECK(zset_score(set, member, len, &score) == ZSET_OK && score == i);
    }
    CHECK(zset_clone(set, &copy) == ZSET_OK && zset_card(copy) == COUNT);
    zset_free(copy);
    zset_list_free(list);
    return NULL;
}

/* A program that was compiled when the struct ended before `flags`. */
static zset *queue_with_shorter_options(const zset_options *like) {
    zset_options options;
    memset(&options, 0xff, sizeof options);
    OK(zset_options_init(&options, offsetof(zset_options, flags)));
    CHECK(options.flags == UINT64_MAX);
    options.large_encoding = like->large_encoding;
    return queue_with(&options);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    zset_options options = options_for(argv[1]);
    const int is_tree = options.large_encoding == ZSET_ENCODING_BTREE;
    zset *sets[] = {queue_with(&options), queue_with_shorter_options(&options), NULL};
    options.flags = ZSET_OPTION_NO_COMPRESSION;
    sets[2] = queue_with(&options);
    for (int i = 0; i < 2 && is_tree; i++) CHECK(2 * zset_memory_usage(sets[i]) < zset_memory_usage(sets[2]));

    /* The first calls note the processor's features in relaxed atomics, which helgrind would take for races. */
    for (size_t i = 0; i < LENGTH(sets); i++) read_all(sets[i]);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) CHECK(pthread_create(&threads[i], NULL, read_all, sets[0]) == 0);
    for (int i = 0; i < THREADS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    for (size_t i = 0; i < LENGTH(sets); i++) zset_free(sets[i]);
    return 0;
}
