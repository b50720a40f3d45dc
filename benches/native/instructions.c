/* The work whose instructions `make instructions` counts. benches/instructions.py runs it under callgrind.
 *
 * It reads lines of `score new_score member`, and adds them all to one set. Then each other operation takes its own
 * random fifth of the members. */
#define _POSIX_C_SOURCE 200809L
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>
#include <zset.h>

typedef struct {
    double score, new_score;
    const char *member;
    size_t len;
} item;

static uint64_t next_random(void) {
    static uint64_t state = 0x9e3779b97f4a7c15;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

/* The library draws its hash secret from this, in place of the C library's. So every run counts the same. */
ssize_t getrandom(void *buffer, size_t len, unsigned flags) {
    (void)flags;
    for (size_t at = 0; at < len; at++) ((unsigned char *)buffer)[at] = (unsigned char)next_random();
    return (ssize_t)len;
}

/* Callgrind writes out its counts after each call of this. The lines say in the same order what they were for. */
__attribute__((noinline)) void end_operation(const char *name, size_t calls) {
    printf("%s %zu\n", name, calls);
}

static void require(int is_true, const char *what) {
    if (!is_true) {
        fprintf(stderr, "instructions: cannot %s\n", what);
        exit(1);
    }
}

static void read_item(item *it) {
    char *line = NULL, *rest = NULL;
    size_t room = 0;
    require(getline(&line, &room, stdin) > 0, "read a line");
    it->score = strtod(line, &rest);
    it->new_score = strtod(rest, &rest);
    it->member = rest + 1;
    it->len = strcspn(it->member, "\n");
}

static void shuffle(item *items, size_t count) {
    for (size_t at = count - 1; at > 0; at--) {
        size_t other = next_random() % (at + 1);
        item swapped = items[at];
        items[at] = items[other];
        items[other] = swapped;
    }
}

int main(int argc, char **argv) {
    require(argc == 2, "run without the number of members");
    size_t count = strtoul(argv[1], NULL, 10), fifth = count / 5;
    require(fifth > 0, "take a fifth of so few members");
    require(count <= 100000000, "hold so many members");
    item *items = calloc(count, sizeof *items);
    zset *set = zset_new();
    require(items && set, "allocate");
    for (size_t at = 0; at < count; at++) read_item(&items[at]);

    zset_add_result result;
    for (const item *it = items; it < items + count; it++) {
        require(zset_add(set, it->member, it->len, it->score, 0, &result) == ZSET_OK, "add");
    }
    end_operation("add", count);

    /* The new scores stay in their order, so that times go on ascending. */
    double *new_scores = calloc(fifth, sizeof *new_scores);
    require(new_scores != NULL, "allocate");
    for (size_t at = 0; at < fifth; at++) new_scores[at] = items[at].new_score;
    shuffle(items, count);

    const item *it = items;
    double score;
    for (size_t at = 0; at < fifth; at++, it++) {
        require(zset_score(set, it->member, it->len, &score) == ZSET_OK && score == it->score, "find a score");
    }
    end_operation("score", fifth);

    size_t rank;
    for (size_t at = 0; at < fifth; at++, it++) {
        require(zset_rank(set, it->member, it->len, 0, &rank) == ZSET_OK, "find a rank");
    }
    end_operation("rank", fifth);

    for (size_t at = 0; at < fifth; at++, it++) {
        require(zset_add(set, it->member, it->len, new_scores[at], 0, &result) == ZSET_OK, "update");
    }
    end_operation("update", fifth);

    for (size_t at = 0; at < fifth; at++, it++) {
        require(zset_remove(set, it->member, it->len) == ZSET_OK, "remove");
    }
    end_operation("remove", fifth);

    free(new_scores);
    free(items);
    zset_free(set);
    return 0;
}
