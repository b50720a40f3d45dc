/* A module for tests. CALLER.CALL runs its arguments as other modules run commands: without a user. */
#include <stddef.h>

static void *(*Call)(void *ctx, const char *name, const char *format, ...);
static int (*ReplyWithCallReply)(void *ctx, void *reply);
static void (*FreeCallReply)(void *reply);
static const char *(*StringPtrLen)(const void *string, size_t *len);
static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static int (*CreateCommand)(void *, const char *, int (*)(void *, void **, int), const char *, int, int, int);

static int call(void *ctx, void **argv, int argc) {
    void *reply = Call(ctx, StringPtrLen(argv[1], NULL), "!Ev", argv + 2, (size_t)argc - 2);
    ReplyWithCallReply(ctx, reply);
    FreeCallReply(reply);
    return 0;
}

#define GET(name) (*(int (**)(const char *, void *))ctx)("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx) {
    GET(Call), GET(ReplyWithCallReply), GET(FreeCallReply), GET(StringPtrLen), GET(SetModuleAttribs), GET(CreateCommand);
    SetModuleAttribs(ctx, "caller", 1, 1);
    return CreateCommand(ctx, "caller.call", call, "write", 0, 0, 0);
}
