/* Very long members, and one just past the limit under a memory cap. */
#define _DEFAULT_SOURCE
#include "check.h"
#include <sys/mman.h>
#include <sys/resource.h>

enum { HUGE_LEN = 100 << 20, PAGE = 1 << 16, NEIGHBOURS = 5000 };
static char *huge_block;
/* qemu-user takes a limit on memory and does not apply it. */
static int is_cap_emulated;

static char *map(size_t size, int protection) {
    void *block = mmap(NULL, size, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return block == MAP_FAILED ? NULL : block;
}

static void *allocate(void *context, size_t size) {
    (void)context;
    if (is_cap_emulated && size >= HUGE_LEN) return NULL;
    return size < HUGE_LEN ? malloc(size) : (huge_block = map(size, PROT_READ | PROT_WRITE));
}

static void release(void *context, void *block, size_t size) {
    (void)context;
    if (size < HUGE_LEN) free(block);
    else munmap(block, size);
}

/* Its bytes are made unreadable, so any copying, hashing or long comparison of it would crash. */
static void a_huge_member_is_not_touched_for_its_neighbours(zset *set, const char *zeros) {
    size_t rank;
    CHECK(mprotect(huge_block + PAGE, HUGE_LEN - PAGE, PROT_NONE) == 0);
    for (int i = 1; i <= NEIGHBOURS; i++) OK(zset_add(set, &i, sizeof i, i % 3 - 1, 0, NULL));
    for (int i = 1; i <= NEIGHBOURS; i++) {
        OK(zset_add(set, &i, sizeof i, 0, 0, NULL));
        OK(zset_rank(set, &i, sizeof i, 0, &rank));
    }
    for (int i = 2; i <= NEIGHBOURS; i++) OK(zset_remove(set, &i, sizeof i));
    CHECK(mprotect(huge_block, HUGE_LEN, PROT_READ | PROT_WRITE) == 0);

    zset_list *list = zset_list_new();
    CHECK(zset_rank(set, zeros, HUGE_LEN, ZSET_REV, &rank) == ZSET_OK && rank == 1);
    CHECK(zset_pop(set, 1, 0, list) == ZSET_OK && zset_list_entries(list)->len == HUGE_LEN);
    zset_list_free(list);
}

/* With the default limits, the neighbours take the set past them and back. A copy is made in another way. */
static void nor_in_a_copy_of_a_small_set(zset_options options, const char *zeros) {
    zset *small, *copy;
    options.packed_max_entries = 128;
    options.packed_max_member = 64;
    OK(zset_new_with(&options, &small));
    OK(zset_add(small, "first", 5, -1, 0, NULL));
    OK(zset_add(small, zeros, HUGE_LEN, 0, 0, NULL));
    OK(zset_clone(small, &copy));
    OK(zset_remove(copy, "first", 5));
    a_huge_member_is_not_touched_for_its_neighbours(copy, zeros);
    zset_free(small);
    zset_free(copy);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    zset_options options = options_for(argv[1]);
    options.packed_max_member = ZSET_MAX_MEMBER_LEN;
    options.allocator = (zset_allocator){allocate, release, NULL};
    const char *zeros = map((size_t)ZSET_MAX_MEMBER_LEN + 1, PROT_READ);
    zset *set;
    nor_in_a_copy_of_a_small_set(options, zeros);
    OK(zset_new_with(&options, &set));
    OK(zset_add(set, zeros, HUGE_LEN, 0, 0, NULL));
    a_huge_member_is_not_touched_for_its_neighbours(set, zeros);
    OK(zset_add(set, zeros, ZSET_MAX_MEMBER_LEN, 1, 0, NULL));
    OK(zset_remove(set, zeros, ZSET_MAX_MEMBER_LEN));

    const struct rlimit cap = {64 << 20, 64 << 20};
    CHECK(setrlimit(RLIMIT_AS, &cap) == 0);
    is_cap_emulated = map(HUGE_LEN, PROT_READ) != NULL;
    CHECK(zset_add(set, zeros, (size_t)ZSET_MAX_MEMBER_LEN + 1, 1, 0, NULL) == ZSET_ERR_MEMBER_TOO_LONG);
    CHECK(zset_add(set, zeros, HUGE_LEN, 1, 0, NULL) == ZSET_ERR_NO_MEMORY && zset_card(set) == 1);
    zset_free(set);
    return 0;
}
