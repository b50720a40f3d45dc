/* A Redis module of your own that uses libzset. VISITS.COUNT page replies with the page's visits and its rank.
 *
 *   cc -shared -fPIC -Iinclude examples/visits.c target/release/libzset.a -Wl,--exclude-libs,ALL -o visits.so
 *
 * A real module includes redismodule.h. This one declares what it needs, so that it builds anywhere. */
#include <zset.h>

static void *(*TryAlloc)(size_t size);
static void (*Free)(void *block);
static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static int (*CreateCommand)(void *ctx, const char *name, int (*run)(void *, void **, int), const char *flags,
                            int first_key, int last_key, int key_step);
static const char *(*StringPtrLen)(const void *string, size_t *len);
static int (*WrongArity)(void *ctx);
static int (*ReplyWithError)(void *ctx, const char *message);
static int (*ReplyWithArray)(void *ctx, long len);
static int (*ReplyWithLongLong)(void *ctx, long long value);

static zset *visits;

/* With the server's allocator, the set counts towards used_memory and maxmemory. */
static void *allocate(void *context, size_t size) {
    (void)context;
    return TryAlloc(size);
}

static void release(void *context, void *block, size_t size) {
    (void)context, (void)size;
    Free(block);
}

static int count(void *ctx, void **argv, int argc) {
    if (argc != 2) return WrongArity(ctx);
    size_t len, rank;
    const char *page = StringPtrLen(argv[1], &len);
    zset_add_result result;
    zset_status status = zset_add(visits, page, len, 1, ZSET_INCR, &result);
    if (status == ZSET_OK) status = zset_rank(visits, page, len, ZSET_REV, &rank);
    if (status != ZSET_OK) return ReplyWithError(ctx, zset_strerror(status));
    ReplyWithArray(ctx, 2);
    ReplyWithLongLong(ctx, (long long)result.score);
    return ReplyWithLongLong(ctx, (long long)rank);
}

#define MISSING(name) get_api("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx, void **argv, int argc) {
    (void)argv, (void)argc;
    int (*get_api)(const char *, void *) = *(int (**)(const char *, void *))ctx;
    if (MISSING(TryAlloc) || MISSING(Free) || MISSING(SetModuleAttribs) || MISSING(CreateCommand) ||
        MISSING(StringPtrLen) || MISSING(WrongArity) || MISSING(ReplyWithError) || MISSING(ReplyWithArray) ||
        MISSING(ReplyWithLongLong))
        return 1;
    SetModuleAttribs(ctx, "visits", 1, 1);

    zset_options options;
    zset_options_init(&options, sizeof options);
    options.allocator = (zset_allocator){allocate, release, NULL};
    return zset_new_with(&options, &visits) != ZSET_OK || CreateCommand(ctx, "visits.count", count, "deny-oom", 0, 0, 0);
}

int RedisModule_OnUnload(void *ctx) {
    (void)ctx;
    zset_free(visits);
    return 0;
}
