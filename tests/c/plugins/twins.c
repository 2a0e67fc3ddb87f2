// Built-in parts written again as a plug-in. The tests expect the built-in figures from them, exactly.

#include <reelcache.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NONE REELCACHE_NONE

typedef const reelcache_Context Context;

// Hash routing. The state is, for each node, the capacity that the caches up to it had at the start.

static void*
share_out(Context* ctx)
{
    uint64_t* ends = calloc(ctx->nodes(ctx), sizeof *ends);
    for (uint32_t node = 0; node < ctx->nodes(ctx); ++node)
    {
        ends[node] = (node > 0 ? ends[node - 1] : 0) + ctx->capacity(ctx, node);
    }
    return ends;
}

static uint32_t
responsible(Context* ctx, uint32_t item)
{
    const uint64_t* ends = ctx->state;
    uint64_t total = ends[ctx->nodes(ctx) - 1], hash = (uint32_t)(item * 0x9e3779b9u);
    uint64_t point = hash * (total >> 32) + (hash * (uint32_t)total >> 32);
    uint32_t node = 0;
    while (total > 0 && ends[node] <= point)
    {
        ++node;
    }
    return total > 0 ? node : NONE;
}

// Whether the default route leaves a node on its way.
static bool
leaves(Context* ctx, uint32_t from, uint32_t to, uint32_t node)
{
    while (from != to && from != node)
    {
        from = ctx->toward(ctx, from, to);
    }
    return from != to;
}

static uint32_t
hash_route(Context* ctx, const reelcache_Request* request)
{
    const uint32_t edge = request->edge, item = request->item, cache = responsible(ctx, item);
    if (cache == NONE || ctx->capacity(ctx, cache) == 0 || isinf(ctx->distance(ctx, edge, cache)))
    {
        return NONE;
    }
    if (ctx->holds(ctx, cache, item))
    {
        return cache;
    }
    const uint32_t origin = ctx->origin(ctx, cache, item);
    if (isinf(ctx->distance(ctx, cache, origin)))
    {
        return NONE;
    }
    bool loops = false;
    for (uint32_t node = cache; (node = ctx->toward(ctx, node, origin)) != NONE;)
    {
        loops |= leaves(ctx, edge, cache, node);
    }
    const char* routing = ctx->text(ctx, "routing");
    if (strcmp(routing, "symmetric") == 0 && !loops)
    {
        ctx->via(ctx, cache);
    }
    else if (strcmp(routing, "asymmetric") != 0 && !leaves(ctx, edge, ctx->origin(ctx, edge, item), cache))
    {
        ctx->fetch(ctx, cache, item);
    }
    return NONE;
}

static bool
hash_data(Context* ctx, const reelcache_Request* request, uint32_t node)
{
    return responsible(ctx, request->item) == node;
}

// The player `throughput`.

typedef struct
{
    double seconds_per_bit[3];
    int count;
} Window;

static void*
open_window(Context* ctx)
{
    (void)ctx;
    return calloc(1, sizeof(Window));
}

static uint32_t
choose(Context* ctx, const reelcache_View* view)
{
    const Window* window = ctx->state;
    double total = window->seconds_per_bit[0] + window->seconds_per_bit[1] + window->seconds_per_bit[2];
    double budget = ctx->number(ctx, "safety") * (total > 0 ? window->count / total : 0);
    uint32_t level = view->levels - 1;
    while (level > 0 && ctx->bitrate(ctx, level) > budget)
    {
        --level;
    }
    return level;
}

static void
downloaded(Context* ctx, const reelcache_View* view, const reelcache_Download* download)
{
    Window* window = ctx->state;
    (void)view;
    memmove(window->seconds_per_bit, window->seconds_per_bit + 1, 2 * sizeof(double));
    window->seconds_per_bit[2] = download->time_s / (download->bytes * 8.0);
    window->count += window->count < 3;
}

static double
buffer_target(Context* ctx, const reelcache_View* view)
{
    (void)view;
    return ctx->number(ctx, "buffer");
}

// The policy `fifo`, as a forwarding rule that fills the stores.

typedef struct
{
    uint32_t items[1024];
    size_t count;
} Queue;

static void*
line_up(Context* ctx)
{
    return calloc(ctx->nodes(ctx), sizeof(Queue));
}

static size_t
place_of(const Queue* queue, uint32_t item)
{
    size_t place = 0;
    while (place < queue->count && queue->items[place] != item)
    {
        ++place;
    }
    return place;
}

static void
lost(Context* ctx, uint32_t node, uint32_t item)
{
    Queue* queue = (Queue*)ctx->state + node;
    size_t place = place_of(queue, item);
    memmove(queue->items + place, queue->items + place + 1, (--queue->count - place) * sizeof item);
}

static bool
queue_data(Context* ctx, const reelcache_Request* request, uint32_t node)
{
    Queue* queue = (Queue*)ctx->state + node;
    if (request->bytes <= ctx->capacity(ctx, node) && place_of(queue, request->item) == queue->count)
    {
        while (!ctx->keep(ctx))
        {
            ctx->discard(ctx, node, queue->items[0]);
            lost(ctx, node, queue->items[0]);
        }
        queue->items[queue->count++] = request->item;
    }
    return false;
}

REELCACHE_PLUGIN(add)
{
    add->forwarding(
        add,
        &(reelcache_Part){
            .name = "hash-twin", .options = "routing=symmetric", .create = share_out, .destroy = free},
        &(reelcache_ForwardingHooks){.route = hash_route, .data = hash_data});
    add->player(
        add,
        &(reelcache_Part){.name = "throughput-twin",
                          .options = "safety=0.9:buffer=30s",
                          .create = open_window,
                          .destroy = free},
        &(reelcache_PlayerHooks){.choose = choose, .downloaded = downloaded, .buffer_target = buffer_target});
    add->forwarding(add, &(reelcache_Part){.name = "fifo-twin", .create = line_up, .destroy = free},
                    &(reelcache_ForwardingHooks){.data = queue_data, .lost = lost, .fills_stores = true});
}
