// The cache functions and eviction plug-ins, used well and badly through the header alone.

#include "expect.h"

static void
a_cache_reports_what_it_stores_and_evicts(void)
{
    reelcache_Cache* cache = NULL;
    reelcache_Offer offer;
    reelcache_Keys keys;
    bool hit = false;
    EXPECT_OK(reelcache_cache_new("lru", 10, 1, &cache));
    for (uint64_t key = 1; key <= 3; ++key)
    {
        EXPECT_OK(reelcache_cache_offer(cache, key, 3, NULL, &offer));
    }
    EXPECT_OK(reelcache_cache_lookup(cache, 1, &hit));
    EXPECT(hit);
    EXPECT_OK(reelcache_cache_offer(cache, 4, 6, NULL, &offer));
    EXPECT(offer.stored && offer.evicted.count == 2 && offer.evicted.keys[0] == 2 &&
           offer.evicted.keys[1] == 3);
    EXPECT_OK(reelcache_cache_offer(cache, 5, UINT64_MAX, NULL, &offer));
    EXPECT(!offer.stored && offer.evicted.count == 0);
    EXPECT_OK(reelcache_cache_resize(cache, 6, &keys));
    EXPECT(keys.count == 1 && keys.keys[0] == 1);
    EXPECT_OK(reelcache_cache_keys(cache, &keys));
    EXPECT(keys.count == 1 && keys.keys[0] == 4);
    EXPECT_OK(reelcache_cache_remove(cache, 4));
    EXPECT_ERROR(reelcache_cache_remove(cache, 4), WRONG_ORDER, "key 4");
    reelcache_cache_free(cache);
}

static void
bad_arguments_are_errors_and_write_nothing(void)
{
    reelcache_Cache* cache = NULL;
    reelcache_Offer offer;
    reelcache_Keys keys;
    bool flag;
    EXPECT_ERROR(reelcache_cache_new(NULL, 1, 1, &cache), NULL_POINTER, "`policy`");
    EXPECT_ERROR(reelcache_cache_new("lru", 1, 1, NULL), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_new("\xff", 1, 1, &cache), INVALID_UTF8, "`policy`");
    EXPECT_ERROR(reelcache_cache_new("lur", 1, 1, &cache), BAD_INPUT, "known: lru, lfu");
    EXPECT_ERROR(reelcache_cache_new("probability:p=NaN", 1, 1, &cache), BAD_INPUT, "NaN");
    EXPECT(cache == NULL);
    EXPECT_ERROR(reelcache_cache_lookup(NULL, 1, &flag), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_needs_passage(NULL, &flag), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_offer(NULL, 1, 1, NULL, &offer), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_remove(NULL, 1), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_resize(NULL, 1, &keys), NULL_POINTER, "`cache`");
    EXPECT_ERROR(reelcache_cache_keys(NULL, &keys), NULL_POINTER, "`cache`");
    reelcache_cache_free(NULL);

    reelcache_Passage beyond_the_path = {.hops_from_source = 3, .path_hops = 2};
    EXPECT_OK(reelcache_cache_new("lcd", 1, 1, &cache));
    EXPECT_OK(reelcache_cache_needs_passage(cache, &flag));
    EXPECT(flag);
    EXPECT_ERROR(reelcache_cache_lookup(cache, 1, NULL), NULL_POINTER, "`hit`");
    EXPECT_ERROR(reelcache_cache_offer(cache, 1, 1, NULL, NULL), NULL_POINTER, "`offer`");
    EXPECT_ERROR(reelcache_cache_offer(cache, 1, 1, NULL, &offer), NULL_POINTER, "`passage`");
    EXPECT_ERROR(reelcache_cache_offer(cache, 1, 1, &beyond_the_path, &offer), BAD_ARGUMENT, "is 3");
    EXPECT_OK(reelcache_cache_keys(cache, &keys));
    EXPECT(keys.count == 0);
    reelcache_cache_free(cache);
}

static void
sizes_count_items_or_bytes(void)
{
    uint64_t capacity = 0;
    bool in_bytes = true;
    EXPECT_OK(reelcache_parse_cache_size("100", &capacity, &in_bytes));
    EXPECT(capacity == 100 && !in_bytes);
    EXPECT_OK(reelcache_parse_cache_size("1.5MB", &capacity, &in_bytes));
    EXPECT(capacity == 1500000 && in_bytes);
    EXPECT_ERROR(reelcache_parse_cache_size("64Mb", &capacity, &in_bytes), BAD_INPUT, "kB, MB");
    EXPECT_ERROR(reelcache_parse_cache_size("NaNMB", &capacity, &in_bytes), BAD_INPUT, "NaN");
    EXPECT_ERROR(reelcache_parse_cache_size("1", &capacity, NULL), NULL_POINTER, "`in_bytes`");
}

static void
betweenness_checks_its_nodes(void)
{
    reelcache_NodePair line[] = {{0, 1}, {1, 2}};
    double scores[3];
    EXPECT_OK(reelcache_betweenness(line, 2, scores, 3));
    EXPECT(scores[0] == 0 && scores[1] == 1 && scores[2] == 0);
    EXPECT_ERROR(reelcache_betweenness(line, 2, scores, 2), BAD_ARGUMENT, "1-2");
    EXPECT_ERROR(reelcache_betweenness(NULL, 2, scores, 3), NULL_POINTER, "`links`");
    EXPECT_ERROR(reelcache_betweenness(line, 2, NULL, 3), NULL_POINTER, "`scores`");
}

// A plug-in that writes a letter for each call, and names a victim that it never had.

static char calls[16];

static void
note(void* log, const char* letter)
{
    strcat(log, letter);
}

static void*
create(void* context, uint64_t capacity, uint64_t seed)
{
    note(context, capacity == 1 && seed == 7 ? "c" : "?");
    return context;
}

static void
destroy(void* state)
{
    note(state, "d");
}

static void
on_key(void* state, uint64_t key)
{
    note(state, key == 1 ? "1" : "?");
}

static void
insert(void* state, uint64_t key, uint64_t size)
{
    note(state, key == 1 && size == 1 ? "i" : "?");
}

static bool
accept(void* state, uint64_t key, uint64_t size, uint64_t shortfall)
{
    note(state, shortfall == size ? "A" : "a");
    return key != 2;
}

static uint64_t
evict(void* state)
{
    note(state, "e");
    return 99;
}

static void
a_broken_plug_in_is_an_error_not_a_crash(void)
{
    reelcache_EvictionCallbacks rule = {calls, create, destroy, on_key, on_key, accept, NULL, insert, on_key};
    EXPECT_ERROR(reelcache_register_eviction("broken", "", &rule), NULL_POINTER, "`evict`");
    rule.evict = evict;
    EXPECT_ERROR(reelcache_register_eviction("broken", "", NULL), NULL_POINTER, "`callbacks`");
    EXPECT_ERROR(reelcache_register_eviction("broken", "\xc3", &rule), INVALID_UTF8, "`summary`");
    EXPECT_ERROR(reelcache_register_eviction("lru", "", &rule), BAD_INPUT, "exists");
    EXPECT_OK(reelcache_register_eviction("broken", "", &rule));

    reelcache_Cache* cache = NULL;
    reelcache_Offer offer;
    bool hit;
    EXPECT_ERROR(reelcache_cache_new("brokn", 1, 7, &cache), BAD_INPUT, "broken");
    EXPECT_OK(reelcache_cache_new("broken", 1, 7, &cache));
    EXPECT_OK(reelcache_cache_lookup(cache, 1, &hit));
    EXPECT_OK(reelcache_cache_offer(cache, 1, 1, NULL, &offer));
    EXPECT_OK(reelcache_cache_lookup(cache, 1, &hit));
    EXPECT_OK(reelcache_cache_offer(cache, 2, 1, NULL, &offer));
    EXPECT(!offer.stored);
    EXPECT_ERROR(reelcache_cache_offer(cache, 3, 1, NULL, &offer), PANIC, "key 99");
    reelcache_cache_free(cache);
    EXPECT(strcmp(calls, "c1ai1AAed") == 0);
}

int
main(void)
{
    EXPECT(reelcache_abi_version() == REELCACHE_ABI_VERSION);
    EXPECT(strcmp(reelcache_last_error(), "") == 0);
    a_cache_reports_what_it_stores_and_evicts();
    bad_arguments_are_errors_and_write_nothing();
    sizes_count_items_or_bytes();
    betweenness_checks_its_nodes();
    a_broken_plug_in_is_an_error_not_a_crash();
    return report();
}
