/* A module for tests. CALLER.CALL runs its arguments as other modules run commands: without a user.
 * CALLER.READ does so without replication, as they run their reads. After CALLER.INDEX, each sorted-set event on
 * another key counts that key in the sorted set t:index. */
#include <stddef.h>
#include <string.h>

static void *(*Call)(void *ctx, const char *name, const char *format, ...);
static int (*ReplyWithCallReply)(void *ctx, void *reply);
static void (*FreeCallReply)(void *reply);
static const char *(*StringPtrLen)(const void *string, size_t *len);
static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static int (*CreateCommand)(void *, const char *, int (*)(void *, void **, int), const char *, int, int, int);
static int (*SubscribeToKeyspaceEvents)(void *, int, int (*)(void *, int, const char *, void *));
static int (*ReplyWithLongLong)(void *ctx, long long value);

static int run(void *ctx, void **argv, int argc, const char *format) {
    void *reply = Call(ctx, StringPtrLen(argv[1], NULL), format, argv + 2, (size_t)argc - 2);
    ReplyWithCallReply(ctx, reply);
    FreeCallReply(reply);
    return 0;
}

static int call(void *ctx, void **argv, int argc) { return run(ctx, argv, argc, "!Ev"); }
static int read_only(void *ctx, void **argv, int argc) { return run(ctx, argv, argc, "Ev"); }

static int count_key(void *ctx, int type, const char *event, void *key) {
    (void)type, (void)event;
    if (strcmp(StringPtrLen(key, NULL), "t:index") != 0) FreeCallReply(Call(ctx, "ZINCRBY", "!Eccs", "t:index", "1", key));
    return 0;
}

static int start_index(void *ctx, void **argv, int argc) {
    /* The class of sorted-set events. */
    const int zset_events = 1 << 7;
    (void)argv, (void)argc;
    return ReplyWithLongLong(ctx, SubscribeToKeyspaceEvents(ctx, zset_events, count_key));
}

#define GET(name) (*(int (**)(const char *, void *))ctx)("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx) {
    GET(Call), GET(ReplyWithCallReply), GET(FreeCallReply), GET(StringPtrLen), GET(SetModuleAttribs), GET(CreateCommand);
    GET(SubscribeToKeyspaceEvents), GET(ReplyWithLongLong);
    SetModuleAttribs(ctx, "caller", 1, 1);
    return CreateCommand(ctx, "caller.index", start_index, "", 0, 0, 0) ||
           CreateCommand(ctx, "caller.call", call, "write", 0, 0, 0) ||
           CreateCommand(ctx, "caller.read", read_only, "readonly", 0, 0, 0);
}
