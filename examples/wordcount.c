/* Counts the words of UTF-8 text files: one set a file, then their union.
 * Usage: wordcount WORD FILE... */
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

/* A set whose members are the file's words in lower case, cut at 200 bytes, and whose scores count them. */
static zset *count_words(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) fail(path, strerror(errno));
    zset *words;
    check(zset_new_with(NULL, &words));
    char word[200 + MB_LEN_MAX];
    size_t len = 0;
    wint_t c;
    do {
        c = fgetwc(file);
        if (c == 0 || (c == WEOF && ferror(file)))
            fail(path, c == 0 || errno == EILSEQ ? "not UTF-8 text; convert it with iconv" : strerror(errno));
        if (iswalpha(c) || (c >= 0x300 && c < 0x370) /* a combining accent */) {
            if (len < 200) len += wcrtomb(word + len, (wchar_t)towlower(c), NULL);
        } else if (len > 0) {
            check(zset_add(words, word, len, 1, ZSET_INCR, NULL));
            len = 0;
        }
    } while (c != WEOF);
    fclose(file);
    return words;
}

int main(int argc, char **argv) {
    if (argc < 3) fail("usage", "wordcount WORD FILE...");
    if (!setlocale(LC_CTYPE, "C.UTF-8")) fail("C.UTF-8", "this locale is missing");
    const char *word = argv[1];
    size_t count = (size_t)argc - 2;
    zset **files = (zset **)calloc(count, sizeof(zset *));
    zset_list *top = zset_list_new();
    if (!files || !top) check(ZSET_ERR_NO_MEMORY);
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

    double score;
    size_t rank;
    if (zset_score(all, word, strlen(word), &score) == ZSET_OK) {
        check(zset_rank(all, word, strlen(word), ZSET_REV, &rank));
        printf("\n\"%s\" occurs %.0f times, in place %zu.\n", word, score, rank + 1);
    } else {
        printf("\n\"%s\" does not occur.\n", word);
    }
    printf("The union holds %zu words in %zu bytes.\n", zset_card(all), zset_memory_usage(all));

    zset_list_free(top);
    zset_free(all);
    for (size_t i = 0; i < count; i++) zset_free(files[i]);
    free((void *)files);
    return 0;
}
