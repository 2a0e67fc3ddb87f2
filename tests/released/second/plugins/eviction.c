// An eviction rule, `bimodal`: LRU, but a new item joins the most recent end only with probability p, and
// otherwise is the next to leave. So a scan of items that nobody asks for again cannot flush the cache.

#include <reelcache.h>

#include <stdlib.h>

typedef struct Item
{
    uint64_t key;
    struct Item *older, *newer;
    struct Item* chained; // The next in its bucket.
} Item;

typedef struct
{
    double p;
    Item ends; // The items form a ring with this one: its `newer` is the oldest.
    Item** buckets;
    int bits;
    size_t count;
} Cache;

// Where the key's item hangs in the hash table, or would.
static Item**
slot(Cache* cache, uint64_t key)
{
    Item** link = &cache->buckets[key * 0x9e3779b97f4a7c15u >> (64 - cache->bits)];
    while (*link && (*link)->key != key)
    {
        link = &(*link)->chained;
    }
    return link;
}

static void
grow(Cache* cache)
{
    free(cache->buckets);
    cache->buckets = calloc((size_t)1 << ++cache->bits, sizeof(Item*));
    for (Item* item = cache->ends.newer; item != &cache->ends; item = item->newer)
    {
        item->chained = NULL;
        *slot(cache, item->key) = item;
    }
}

static void
put_after(Item* older, Item* item)
{
    item->older = older;
    item->newer = older->newer;
    older->newer = item->newer->older = item;
}

static Item*
take_out(Item* item)
{
    item->older->newer = item->newer;
    item->newer->older = item->older;
    return item;
}

static void*
create(const reelcache_Context* ctx)
{
    Cache* cache = calloc(1, sizeof *cache);
    cache->p = ctx->number(ctx, "p");
    if (cache->p < 0 || cache->p > 1)
    {
        ctx->fail(ctx, "`p` must be from 0 to 1");
    }
    cache->ends.older = cache->ends.newer = &cache->ends;
    grow(cache);
    return cache;
}

static void
destroy(void* state)
{
    Cache* cache = state;
    while (cache->count-- > 0)
    {
        free(take_out(cache->ends.newer));
    }
    free(cache->buckets);
    free(cache);
}

static void
hit(const reelcache_Context* ctx, uint64_t key)
{
    Cache* cache = ctx->state;
    Item* item = take_out(*slot(cache, key));
    put_after(cache->ends.older, item);
}

static void
insert(const reelcache_Context* ctx, uint64_t key, uint64_t size)
{
    Cache* cache = ctx->state;
    (void)size;
    if (++cache->count >> (cache->bits - 1))
    {
        grow(cache);
    }
    Item* item = *slot(cache, key) = malloc(sizeof *item);
    *item = (Item){.key = key};
    put_after(cache->p == 1 || ctx->random(ctx) < cache->p ? cache->ends.older : &cache->ends, item);
}

static void
erase(const reelcache_Context* ctx, uint64_t key)
{
    Cache* cache = ctx->state;
    Item** link = slot(cache, key);
    Item* item = take_out(*link);
    *link = item->chained;
    --cache->count;
    free(item);
}

static uint64_t
evict(const reelcache_Context* ctx)
{
    uint64_t key = ((Cache*)ctx->state)->ends.newer->key;
    erase(ctx, key);
    return key;
}

REELCACHE_PLUGIN(add)
{
    reelcache_Part part = {.name = "bimodal",
                           .summary = "LRU in which most new items are the next to leave",
                           .options = "p=0.03",
                           .create = create,
                           .destroy = destroy};
    reelcache_EvictionHooks hooks = {.hit = hit, .evict = evict, .insert = insert, .remove = erase};
    add->eviction(add, &part, &hooks);
}
