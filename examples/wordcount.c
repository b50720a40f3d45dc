/* Counts the words of UTF-8 text files: one set a file, then their union.
 * Usage: wordcount WORD FILE...
 *
 * A word is letters and digits, with any apostrophes between them. Case does not count. */
#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>
#include <zset.h>

#define NOT_UTF8 "not UTF-8 text; convert it with iconv"

static void fail(const char *what, const char *why) {
    fprintf(stderr, "wordcount: %s: %s\n", what, why);
    exit(1);
}

static void check(zset_status status) {
    if (status < 0) fail("libzset", zset_strerror(status));
}

/* The word that is being read, in lower case. */
typedef struct word {
    char *bytes;
    size_t len, room;
    int has_apostrophe; /* It is part of the word only if more follows. */
} word;

static void append(word *to, wint_t c) {
    if (to->len + MB_LEN_MAX > to->room) {
        to->room = 2 * to->room + MB_LEN_MAX;
        char *larger = (char *)realloc(to->bytes, to->room);
        if (!larger) fail("reading a word", strerror(ENOMEM));
        to->bytes = larger;
    }
    /* Some letters have two lower forms, and one upper. */
    to->len += wcrtomb(to->bytes + to->len, (wchar_t)towlower(towupper(c)), NULL);
}

/* Takes the next character, or WEOF. A word that ends there is counted in `counts`. */
static void take(word *current, wint_t c, zset *counts) {
    const int is_accent = iswctype(c, wctype("combining")), is_apostrophe = c == '\'' || c == 0x2019;
    if (iswalnum(c) || is_accent) {
        if (current->has_apostrophe) append(current, '\'');
        current->has_apostrophe = 0;
        append(current, c);
    } else if (is_apostrophe && current->len > 0 && !current->has_apostrophe) {
        current->has_apostrophe = 1;
    } else if (current->len > 0) {
        check(zset_add(counts, current->bytes, current->len, 1, ZSET_INCR, NULL));
        current->len = 0;
        current->has_apostrophe = 0;
    }
}

/* The next character, or WEOF. */
static wint_t read_character(FILE *file, const char *path) {
    mbstate_t state;
    memset(&state, 0, sizeof state);
    for (int byte; (byte = getc(file)) != EOF;) {
        wchar_t c;
        const char next = (char)byte;
        const size_t len = mbrtowc(&c, &next, 1, &state);
        if (len == 1) return (wint_t)c;
        /* Anything but "incomplete" is a zero byte, as in UTF-16, or a wrong one. */
        if (len != (size_t)-2) fail(path, NOT_UTF8);
    }
    if (ferror(file)) fail(path, strerror(errno));
    if (!mbsinit(&state)) fail(path, NOT_UTF8);
    return WEOF;
}

/* The same, without a terminal's codes for colours and the like. */
static wint_t read_visible(FILE *file, const char *path) {
    const wint_t escape = 0x1b;
    wint_t c = read_character(file, path);
    while (c == escape) {
        c = read_character(file, path);
        /* A code ends at its first character that is past these. */
        const wint_t last_inside = c == '[' ? '?' : '/';
        if (c == '[') c = read_character(file, path);
        while (c >= ' ' && c <= last_inside) c = read_character(file, path);
        if (c != WEOF) c = read_character(file, path);
    }
    return c;
}

/* A set whose members are the file's words, and whose scores count them. */
static zset *count_words(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) fail(path, strerror(errno));
    zset *counts;
    check(zset_new_with(NULL, &counts));
    word current = {NULL, 0, 0, 0};
    wint_t c;
    do {
        c = read_visible(file, path);
        take(&current, c, counts);
    } while (c != WEOF);
    free(current.bytes);
    fclose(file);
    return counts;
}

/* Puts in `out` the one word of `text`, spelled as it would be counted. */
static void read_query(const char *text, zset_list *out) {
    zset *counts;
    check(zset_new_with(NULL, &counts));
    word current = {NULL, 0, 0, 0};
    for (size_t at = 0, end = strlen(text); at < end;) {
        wchar_t c;
        const int len = mbtowc(&c, text + at, end - at);
        if (len < 0) fail(text, "not UTF-8 text");
        take(&current, (wint_t)c, counts);
        at += (size_t)len;
    }
    take(&current, WEOF, counts);
    check(zset_range(counts, 0, -1, 0, out));
    if (zset_list_len(out) != 1 || zset_list_entries(out)->score != 1) fail(text, "this is not one word");
    free(current.bytes);
    zset_free(counts);
}

int main(int argc, char **argv) {
    if (argc < 3) fail("usage", "wordcount WORD FILE...");
    if (!setlocale(LC_CTYPE, "C.UTF-8")) fail("C.UTF-8", "this locale is missing");
    size_t count = (size_t)argc - 2;
    zset **files = (zset **)calloc(count, sizeof(zset *));
    zset_list *top = zset_list_new(), *query = zset_list_new();
    if (!files || !top || !query) fail("starting", strerror(ENOMEM));
    read_query(argv[1], query);
    for (size_t i = 0; i < count; i++) {
        files[i] = count_words(argv[i + 2]);
        printf("%s: %zu different words\n", argv[i + 2], zset_card(files[i]));
    }

    zset *all;
    check(zset_union((const zset *const *)files, NULL, count, ZSET_AGGREGATE_SUM, &all));
    check(zset_range(all, 0, 9, ZSET_REV, top));
    printf("\nTop ten:\n");
    for (size_t i = 0; i < zset_list_len(top); i++) {
        const zset_entry *entry = &zset_list_entries(top)[i];
        printf("%3zu. %-12s %.0f\n", i + 1, entry->member, entry->score);
    }

    const zset_entry *wanted = zset_list_entries(query);
    double score;
    size_t rank;
    if (zset_score(all, wanted->member, wanted->len, &score) == ZSET_OK) {
        check(zset_rank(all, wanted->member, wanted->len, ZSET_REV, &rank));
        printf("\n\"%s\" occurs %.0f times, in place %zu.\n", wanted->member, score, rank + 1);
    } else {
        printf("\n\"%s\" does not occur.\n", wanted->member);
    }
    printf("The union holds %zu words in %zu bytes.\n", zset_card(all), zset_memory_usage(all));

    zset_list_free(query);
    zset_list_free(top);
    zset_free(all);
    for (size_t i = 0; i < count; i++) zset_free(files[i]);
    free((void *)files);
    if (ferror(stdout) || fclose(stdout) != 0) fail("cannot write the output", strerror(errno));
    return 0;
}
