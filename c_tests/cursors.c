/* Cursors, and the batches that rank and remove. */
#include "check.h"

enum { COUNT = 600 };

static zset_options options;
static char names[COUNT][8];
static zset_entry all[COUNT];

/* Member `i` has rank `i`, and shares its score with two others. */
static zset *new_set(void) {
    zset *set;
    OK(zset_new_with(&options, &set));
    OK(zset_add_batch(set, all, COUNT, 0, NULL));
    return set;
}

static int is(zset_entry entry, int number) {
    return entry.len == all[number].len && strcmp(entry.member, names[number]) == 0 && entry.score == all[number].score;
}

static void steps_and_seeks(void) {
    zset *set = new_set();
    zset_cursor *cursor = zset_cursor_new(), *from_top = zset_cursor_new();
    zset_entry entry;
    for (int i = 0; i < COUNT; i++) CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_OK && is(entry, i));
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_NOT_FOUND && is(entry, COUNT - 1));
    for (int i = COUNT - 2; i >= 0; i--) CHECK(zset_cursor_prev(cursor, set, &entry) == ZSET_OK && is(entry, i));
    CHECK(zset_cursor_prev(cursor, set, NULL) == ZSET_NOT_FOUND);
    CHECK(zset_cursor_prev(from_top, set, &entry) == ZSET_OK && is(entry, COUNT - 1));

    CHECK(zset_cursor_seek_rank(cursor, set, -2, &entry) == ZSET_OK && is(entry, COUNT - 2));
    CHECK(zset_cursor_seek_score(cursor, set, 9.5, 0, &entry) == ZSET_OK && is(entry, 30));
    CHECK(zset_cursor_seek_score(cursor, set, 9, ZSET_REV, &entry) == ZSET_OK && is(entry, 29));
    /* The member is the cursor's own. */
    CHECK(zset_cursor_seek_member(cursor, set, entry.member, entry.len, &entry) == ZSET_OK && is(entry, 29));
    const zset_status misses[] = {
        zset_cursor_seek_rank(cursor, set, COUNT, NULL), zset_cursor_seek_rank(cursor, set, -COUNT - 1, NULL),
        zset_cursor_seek_score(cursor, set, COUNT, 0, NULL), zset_cursor_seek_member(cursor, set, TEXT("absent"), NULL),
    };
    for (size_t i = 0; i < LENGTH(misses); i++) CHECK(misses[i] == ZSET_NOT_FOUND);
    CHECK(zset_cursor_seek_score(cursor, set, NAN, 0, NULL) == ZSET_ERR_NAN);
    CHECK(zset_cursor_seek_score(cursor, set, 1, ZSET_NX, NULL) == ZSET_ERR_UNKNOWN_FLAGS);
    CHECK(zset_cursor_next(NULL, set, NULL) == ZSET_ERR_NULL && zset_cursor_next(cursor, NULL, NULL) == ZSET_ERR_NULL);
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_OK && is(entry, 30));
    zset_cursor_free(cursor), zset_cursor_free(from_top), zset_cursor_free(NULL);
    zset_free(set);
}

static void the_set_changes_under_it(void) {
    zset *set = new_set();
    zset_cursor *cursor = zset_cursor_new();
    zset_entry entry;
    for (int i = 0; i < COUNT; i += 2) {
        CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_OK && is(entry, i));
        /* Its own entry goes or moves back, and so does the next. */
        OK(i % 4 ? zset_remove(set, entry.member, entry.len) : zset_add(set, entry.member, entry.len, -1, 0, NULL));
        OK(zset_remove(set, all[i + 1].member, all[i + 1].len));
    }
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_NOT_FOUND);
    OK(zset_clear(set));
    CHECK(zset_cursor_prev(cursor, set, &entry) == ZSET_NOT_FOUND);
    OK(zset_add(set, "", 0, COUNT, 0, NULL));
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_OK && entry.len == 0 && entry.member[0] == 0);
    zset_cursor_free(cursor);
    zset_free(set);
}

static void on_a_typed_set(void) {
    zset *set, *plain = new_set();
    zset_cursor *cursor = zset_cursor_new();
    zset_entry entry;
    zset_fields score = {1, {{.i = INT64_MAX}}};
    OK(zset_new_typed("int#-seq", &options, &set));
    for (int i = 0; i < COUNT; i++) OK(zset_add_typed(set, all[i].member, all[i].len, &score, 0, NULL, NULL));
    CHECK(zset_cursor_score(cursor, NULL) == ZSET_NOT_FOUND);
    const zset_query highest = zset_by_fields(&score, &score, ZSET_REV);
    CHECK(zset_cursor_seek(cursor, set, &highest, &entry) == ZSET_OK && isnan(entry.score));
    for (int i = 1; i < COUNT; i++) CHECK(zset_cursor_prev(cursor, set, &entry) == ZSET_OK && !strcmp(entry.member, names[i]));
    score.at[0].i = 0;
    CHECK(zset_cursor_score(cursor, &score) == ZSET_OK && score.at[0].i == INT64_MAX);
    CHECK(zset_cursor_next(cursor, plain, NULL) == ZSET_ERR_SCORE_TYPE);
    zset_cursor_free(cursor);
    zset_free(set), zset_free(plain);
}

/* A batch into an empty set builds it afresh. Its entries must still come after those that the cursor has met. */
static void a_drained_queue_is_filled_again(const char *type, int is_backwards) {
    enum { HALF = COUNT / 2 };
    static zset_fields scores[HALF];
    zset *set;
    zset_cursor *cursor = zset_cursor_new();
    zset_entry entry;
    OK(zset_new_typed(type, &options, &set));
    for (int i = 0; i < HALF; i++) scores[i] = (zset_fields){1, {{.i = 0}}};
    for (int round = 0; round < 3; round++) {
        const zset_entry *batch = round % 2 ? all + HALF : all;
        OK(zset_add_batch_typed(set, batch, scores, HALF, 0, NULL, NULL));
        for (int i = 0; i < HALF; i++) {
            OK((is_backwards ? zset_cursor_prev : zset_cursor_next)(cursor, set, &entry));
            CHECK(strcmp(entry.member, batch[i].member) == 0);
            OK(zset_remove_batch(set, &entry, 1, NULL));
        }
        CHECK(zset_card(set) == 0);
    }
    zset_cursor_free(cursor);
    zset_free(set);
}

static void *allocate_unless(void *is_full, size_t size) { return *(int *)is_full ? NULL : malloc(size); }
static void release(void *context, void *block, size_t size) { (void)context, (void)size, free(block); }

static void without_memory_nothing_is_lost(void) {
    static const char long_member[900] = "long";
    int is_full = 0;
    const zset_allocator allocator = {allocate_unless, release, &is_full};
    zset *set = new_set();
    zset_cursor *cursor;
    zset_list *list;
    zset_entry entry;
    OK(zset_cursor_new_with(&allocator, &cursor));
    OK(zset_list_new_with(&allocator, &list));
    OK(zset_add(set, long_member, sizeof long_member, 0.5, 0, NULL));
    OK(zset_cursor_seek_rank(cursor, set, 2, &entry));
    for (int i = 0; i < COUNT; i++) OK(zset_expire(set, all[i].member, all[i].len, (uint64_t)(COUNT - i), 0, NULL));
    is_full = 1;
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_ERR_NO_MEMORY && is(entry, 2));
    CHECK(zset_purge_into(set, COUNT, SIZE_MAX, list) == ZSET_ERR_NO_MEMORY && zset_card(set) == COUNT + 1);
    is_full = 0;
    CHECK(zset_cursor_next(cursor, set, &entry) == ZSET_OK && entry.len == sizeof long_member);
    CHECK(zset_purge_into(set, 3, SIZE_MAX, list) == ZSET_OK && zset_list_len(list) == 3);
    CHECK(is(zset_list_entries(list)[2], COUNT - 3));
    is_full = 1;
    CHECK(zset_purge_into(set, COUNT, SIZE_MAX, list) == ZSET_OK && zset_list_len(list) < COUNT / 2);
    CHECK(zset_card(set) + zset_list_len(list) == COUNT - 2);
    zset_cursor_free(cursor), zset_list_free(list), zset_free(set);
}

static void batches(void) {
    zset *set = new_set();
    size_t ranks[COUNT], removed;
    CHECK(zset_remove_batch(set, all + 100, 200, &removed) == ZSET_OK && removed == 200);
    CHECK(zset_remove_batch(set, all + 50, 100, &removed) == ZSET_OK && removed == 50);
    OK(zset_rank_batch(set, all, COUNT, ZSET_REV, ranks));
    for (size_t i = 0; i < COUNT; i++) CHECK(ranks[i] == (i < 50 ? COUNT - 251 - i : i < 300 ? SIZE_MAX : COUNT - 1 - i));
    CHECK(zset_rank_batch(set, all, 1, 0, ranks) == ZSET_OK && ranks[0] == 0);
    const zset_entry with_null[] = {all[0], {NULL, 1, 0}};
    CHECK(zset_remove_batch(set, with_null, 2, NULL) == ZSET_ERR_NULL && zset_card(set) == COUNT - 250);
    CHECK(zset_rank_batch(set, all, 1, 0, NULL) == ZSET_ERR_NULL && zset_rank_batch(set, NULL, 0, 0, NULL) == ZSET_OK);
    CHECK(zset_remove_batch(set, all, COUNT, NULL) == ZSET_OK && zset_card(set) == 0);
    zset_free(set);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    options = options_for(argv[1]);
    for (int i = 0; i < COUNT; i++) {
        const int score = i / 3;
        all[i] = (zset_entry){names[i], (size_t)snprintf(names[i], sizeof names[i], "m%04d", i), score};
    }
    steps_and_seeks();
    the_set_changes_under_it();
    on_a_typed_set();
    a_drained_queue_is_filled_again("float#seq", 0);
    a_drained_queue_is_filled_again("int#-seq", 1);
    without_memory_nothing_is_lost();
    batches();
    return 0;
}
