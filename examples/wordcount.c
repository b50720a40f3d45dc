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
    to->len += wcrtomb(to->bytes + to->len, (wchar_t)towlower(c), NULL);
}

/* Takes the next character, or WEOF. A word that ends there is counted in `counts`. */
static void take(word *current, wint_t c, zset *counts) {
    const int is_accent = c >= 0x300 && c < 0x370, is_apostrophe = c == '\'' || c == 0x2019;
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

/* The next character, with a space for each of a terminal's colour codes. */
static wint_t read_character(FILE *file) {
    const wint_t escape = 0x1b;
    wint_t c = fgetwc(file);
    if (c != escape) return c;
    c = fgetwc(file);
    if (c != '[') return c;
    do c = fgetwc(file);
    while (iswdigit(c) || c == ';');
    return c == 'm' ? ' ' : c;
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
        c = read_character(file);
        if (c == 0 || (c == WEOF && ferror(file)))
            fail(path, c == 0 || errno == EILSEQ ? "not UTF-8 text; convert it with iconv" : strerror(errno));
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
    for (const char *rest = text; *rest;) {
        wchar_t c;
        const int len = mbtowc(&c, rest, strlen(rest));
        if (len < 0) fail(text, "not UTF-8 text");
        take(&current, (wint_t)c, counts);
        rest += len;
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
