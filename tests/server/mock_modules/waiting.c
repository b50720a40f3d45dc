/* A module for tests, with the simplest waiter there can be. WAITING.TAKE blocks until its key exists, and deletes it.
 * WAITING.TRIES says how often the server has called a waiter back. */
#include <stddef.h>

typedef int (*handler)(void *ctx, void **argv, int argc);

static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static int (*CreateCommand)(void *, const char *, handler, const char *, int, int, int);
static void *(*BlockClientOnKeys)(void *, handler, handler, void *, long long, void **, int, void *);
static void *(*OpenKey)(void *ctx, void *name, int mode);
static int (*KeyType)(void *key);
static int (*DeleteKey)(void *key);
static void (*CloseKey)(void *key);
static int (*ReplyWithLongLong)(void *ctx, long long value);

enum { SERVED = 0, STAYS_BLOCKED = 1, READ_AND_WRITE = 3 };
static long long tries;

static int try_to_take(void *ctx, void **argv, int argc) {
    (void)argc;
    tries++;
    void *key = OpenKey(ctx, argv[1], READ_AND_WRITE);
    const int exists = KeyType(key) != 0;
    DeleteKey(key);
    CloseKey(key);
    if (!exists) return STAYS_BLOCKED;
    ReplyWithLongLong(ctx, 1);
    return SERVED;
}

static int take(void *ctx, void **argv, int argc) {
    (void)argc;
    BlockClientOnKeys(ctx, try_to_take, NULL, NULL, 0, argv + 1, 1, NULL);
    return 0;
}

static int count_tries(void *ctx, void **argv, int argc) {
    (void)argv, (void)argc;
    return ReplyWithLongLong(ctx, tries);
}

#define GET(name) (*(int (**)(const char *, void *))ctx)("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx) {
    GET(SetModuleAttribs), GET(CreateCommand), GET(BlockClientOnKeys), GET(OpenKey), GET(KeyType), GET(DeleteKey);
    GET(CloseKey), GET(ReplyWithLongLong);
    SetModuleAttribs(ctx, "waiting", 1, 1);
    return CreateCommand(ctx, "waiting.take", take, "write", 1, 1, 1) ||
           CreateCommand(ctx, "waiting.tries", count_tries, "readonly", 0, 0, 0);
}
