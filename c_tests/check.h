/* What the C tests share. Each program takes an encoding's name, and runs on sets that have that encoding. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zset.h>

#define CHECK(condition) check_at((condition) != 0, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == ZSET_OK)
/* A string literal as a pointer and a length. */
#define TEXT(literal) (literal), (sizeof(literal) - 1)
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

static inline void check_at(int holds, const char *text, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
    exit(1);
}

/* Options under which a set of any size in these tests has the encoding that is named. */
static inline zset_options options_for(const char *name) {
    zset_options options;
    OK(zset_options_init(&options, sizeof options));
    options.packed_max_entries = strcmp(name, "packed") == 0 ? 16384 : 0;
    options.packed_max_member = 1000;
    options.large_encoding = strcmp(name, "skiplist") == 0 ? ZSET_ENCODING_SKIPLIST : ZSET_ENCODING_BTREE;
    return options;
}

/* Text that a set compresses once it has a few hundred such members. The first 130, and one in 64 after those, are
 * of nearly 2000 bytes, so `member` must have room for that. */
static inline size_t job(char *member, int number) {
    static const char line[] = "{\"class\":\"Billing::InvoiceJob\",\"queue\":\"default\",\"retry\":true},";
    size_t len = (size_t)sprintf(member, "%08x", (unsigned)number * 2654435761u);
    for (int lines = number >= 130 && number % 64 ? 3 + number % 5 : 29; lines > 0; lines--, len += sizeof line - 1)
        memcpy(member + len, line, sizeof line - 1);
    return len;
}

/* A dump in memory. Writes past `limit` fail, and reads come a few bytes at a time. */
typedef struct tape {
    char bytes[1 << 20];
    size_t len, at, limit;
} tape;

static inline int tape_write(void *context, const void *bytes, size_t len) {
    tape *to = (tape *)context;
    if (to->len + len > to->limit) return -1;
    memcpy(to->bytes + to->len, bytes, len);
    to->len += len;
    return 0;
}

static inline ptrdiff_t tape_read(void *context, void *bytes, size_t len) {
    tape *from = (tape *)context;
    if (from->at >= from->limit) return -1;
    if (len > 97) len = 97;
    if (len > from->len - from->at) len = from->len - from->at;
    memcpy(bytes, from->bytes + from->at, len);
    from->at += len;
    return (ptrdiff_t)len;
}

static inline void record(const zset *set, tape *to) {
    to->len = to->at = 0;
    to->limit = sizeof to->bytes;
    OK(zset_dump(set, tape_write, to));
}

/* Each member is one letter. */
static inline int has_letters(const zset_list *list, const char *letters) {
    if (zset_list_len(list) != strlen(letters)) return 0;
    for (size_t i = 0; letters[i]; i++)
        if (zset_list_entries(list)[i].member[0] != letters[i]) return 0;
    return 1;
}

#endif
