// A forwarding rule, `gossip`: once a period, each cache tells its neighbours which of the last items to pass
// it it still holds. A router that cannot answer asks a neighbour that has named the item, unless that link
// is busy. A router looks into no store but its own.

#include <reelcache.h>

#include <stdlib.h>
#include <string.h>

enum
{
    RECENT = 128,
    HEARD = 2048
};

typedef struct
{
    uint32_t item, holder;
    double until;
} Rumour;

typedef struct
{
    uint32_t recent[RECENT];
    size_t passed;
    Rumour heard[HEARD]; // By item, and a later one takes the place of an earlier.
} Router;

static void*
create(const reelcache_Context* ctx)
{
    ctx->wake(ctx, ctx->number(ctx, "period"), 0);
    return calloc(ctx->nodes(ctx), sizeof(Router));
}

static bool
data(const reelcache_Context* ctx, const reelcache_Request* request, uint32_t node)
{
    Router* router = (Router*)ctx->state + node;
    router->recent[router->passed++ % RECENT] = request->item;
    return true;
}

static void
timer(const reelcache_Context* ctx, uint64_t token)
{
    for (uint32_t node = 0, next; node < ctx->nodes(ctx); ++node)
    {
        Router* router = (Router*)ctx->state + node;
        uint32_t held[RECENT];
        size_t count = 0;
        for (size_t i = 0; i < RECENT && i < router->passed; ++i)
        {
            held[count] = router->recent[i];
            count += ctx->holds(ctx, node, router->recent[i]);
        }
        for (uint32_t i = 0; count > 0 && (next = ctx->neighbour(ctx, node, i)) != REELCACHE_NONE; ++i)
        {
            ctx->send(ctx, node, next, held, count * sizeof *held);
        }
    }
    ctx->wake(ctx, ctx->number(ctx, "period"), token);
}

static void
query(const reelcache_Context* ctx, uint32_t node, uint32_t from, const void* body, size_t size)
{
    Rumour rumour = {.holder = from, .until = ctx->now(ctx) + ctx->number(ctx, "period")};
    for (size_t at = 0; at < size; at += sizeof rumour.item)
    {
        memcpy(&rumour.item, (const char*)body + at, sizeof rumour.item);
        ((Router*)ctx->state)[node].heard[rumour.item % HEARD] = rumour;
    }
}

static uint32_t
next_hop(const reelcache_Context* ctx, const reelcache_Request* request, uint32_t node, uint32_t from)
{
    Rumour rumour = ((Router*)ctx->state)[node].heard[request->item % HEARD];
    if (rumour.item != request->item || rumour.until <= ctx->now(ctx) || rumour.holder == from ||
        ctx->link_load(ctx, node, rumour.holder) >=
            ctx->number(ctx, "busy") * ctx->link_rate(ctx, node, rumour.holder))
    {
        return REELCACHE_NONE;
    }
    ctx->record(ctx, "followed", 1);
    return rumour.holder;
}

REELCACHE_PLUGIN(add)
{
    reelcache_Part part = {.name = "gossip",
                           .summary = "asks a neighbour that has lately said that it holds the item",
                           .options = "period=1s:busy=0.8",
                           .sums = "followed",
                           .create = create,
                           .destroy = free};
    reelcache_ForwardingHooks hooks = {.next_hop = next_hop, .data = data, .timer = timer, .query = query};
    add->forwarding(add, &part, &hooks);
}
