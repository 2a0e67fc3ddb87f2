// A planner, `densest-first`: in the order of requests per byte, each demand's item goes into the first cache
// on its way to the origin that has it or has room. The plan's worth is the requests per second that caches
// answer.

#include <reelcache.h>

#include <stdlib.h>

static int
by_falling_density(const void* first, const void* second)
{
    const reelcache_Demand* a = *(const reelcache_Demand* const*)first;
    const reelcache_Demand* b = *(const reelcache_Demand* const*)second;
    double lead = a->rate / a->bytes - b->rate / b->bytes;
    // qsort may put equals in any order.
    int tie = a->item != b->item ? (a->item > b->item) - (a->item < b->item)
                                 : (a->node > b->node) - (a->node < b->node);
    return lead > 0 ? -1 : lead < 0 ? 1 : tie;
}

static double
plan(const reelcache_Context* ctx)
{
    size_t count = 0;
    while (ctx->demand(ctx, count))
    {
        ++count;
    }
    const reelcache_Demand** sorted = calloc(count + 1, sizeof *sorted);
    for (size_t i = 0; i < count; ++i)
    {
        sorted[i] = ctx->demand(ctx, i);
    }
    qsort(sorted, count, sizeof *sorted, by_falling_density);

    double hits = 0;
    for (size_t i = 0; i < count; ++i)
    {
        uint32_t node = sorted[i]->node;
        uint32_t origin = ctx->origin(ctx, node, sorted[i]->item);
        while (node != REELCACHE_NONE && !ctx->place(ctx, node, sorted[i]->item))
        {
            node = ctx->toward(ctx, node, origin);
        }
        hits += node != REELCACHE_NONE ? sorted[i]->rate : 0;
    }
    free(sorted);
    ctx->record(ctx, "plans", 1);
    return hits;
}

REELCACHE_PLUGIN(add)
{
    reelcache_Part part = {.name = "densest-first",
                           .summary =
                               "places the most requests per byte first, each as near as there is room",
                           .sums = "plans"};
    reelcache_PlannerHooks hooks = {.plan = plan};
    add->planner(add, &part, &hooks);
}
