// An eviction policy in C: the newest item leaves first. On a loop over more items than the cache
// holds, LRU never hits, and this policy keeps most of the loop.

#include <reelcache.h>

#include <stdio.h>
#include <stdlib.h>

typedef struct Item
{
    uint64_t key;
    struct Item* older;
} Item;

// The state of one cache is a pointer to its newest item.
static void*
create(void* context, uint64_t capacity, uint64_t seed)
{
    (void)context, (void)capacity, (void)seed;
    return calloc(1, sizeof(Item*));
}

static void
insert(void* state, uint64_t key, uint64_t size)
{
    (void)size;
    Item** newest = state;
    Item* item = malloc(sizeof *item);
    *item = (Item){key, *newest};
    *newest = item;
}

static uint64_t
evict(void* state)
{
    Item** newest = state;
    Item item = **newest;
    free(*newest);
    *newest = item.older;
    return item.key;
}

static void
erase(void* state, uint64_t key)
{
    Item** link = state;
    while ((*link)->key != key)
    {
        link = &(*link)->older;
    }
    evict(link);
}

static void
destroy(void* state)
{
    while (*(Item**)state)
    {
        evict(state);
    }
    free(state);
}

static void
check(reelcache_Status status)
{
    if (status != REELCACHE_STATUS_OK)
    {
        fprintf(stderr, "error: %s\n", reelcache_last_error());
        exit(1);
    }
}

static int
hits_on_a_loop(const char* policy)
{
    reelcache_Cache* cache;
    check(reelcache_cache_new(policy, 4, 1, &cache));
    int hits = 0;
    for (int request = 0; request < 60; ++request)
    {
        bool hit;
        reelcache_Offer offer;
        check(reelcache_cache_lookup(cache, request % 6, &hit));
        if (!hit)
        {
            check(reelcache_cache_offer(cache, request % 6, 1, NULL, &offer));
        }
        hits += hit;
    }
    reelcache_cache_free(cache);
    printf("%s: %d hits in 60 requests\n", policy, hits);
    return hits;
}

int
main(void)
{
    reelcache_EvictionCallbacks lifo = {
        .create = create, .destroy = destroy, .evict = evict, .insert = insert, .remove = erase};
    check(reelcache_register_eviction("lifo", "evicts the newest", &lifo));

    // Three items stay for good, and hit in each of the nine rounds after the first.
    return hits_on_a_loop("lru") == 0 && hits_on_a_loop("lifo") == 27 ? 0 : 1;
}
