// `make bench-plugin`: a cache under `lru`, against one under the example plug-in with p=1, which is LRU too.
// Only lookups and offers are timed, so nothing else waters the difference down. To time another LRU,
// give its library and its name as arguments.

#include <reelcache.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum
{
    REQUESTS = 2000000,
    PAIRS = 21
};

static const double TARGET = 1.2;

static uint64_t trace[REQUESTS];

static void
check(reelcache_Status status)
{
    if (status != REELCACHE_STATUS_OK)
    {
        fprintf(stderr, "error: %s\n", reelcache_last_error());
        exit(1);
    }
}

// In CPU time.
static double
seconds(const char* policy, uint64_t capacity, long* hits)
{
    reelcache_Cache* cache;
    check(reelcache_cache_new(policy, capacity, 1, &cache));
    clock_t start = clock();
    *hits = 0;
    for (int request = 0; request < REQUESTS; ++request)
    {
        bool hit;
        reelcache_Offer offer;
        check(reelcache_cache_lookup(cache, trace[request], &hit));
        check(hit ? REELCACHE_STATUS_OK : reelcache_cache_offer(cache, trace[request], 1, NULL, &offer));
        *hits += hit;
    }
    clock_t end = clock();
    reelcache_cache_free(cache);
    return (double)(end - start) / CLOCKS_PER_SEC;
}

static int
ascending(const void* a, const void* b)
{
    return (*(const double*)a > *(const double*)b) - (*(const double*)a < *(const double*)b);
}

int
main(int argc, char* argv[])
{
    check(reelcache_load_plugin(argc > 2 ? argv[1] : "build/plugins/eviction.so"));
    const char* plugin = argc > 2 ? argv[2] : "bimodal:p=1";
    // A million objects, whose popularity falls as one over their rank.
    for (int request = 0; request < REQUESTS; ++request)
    {
        trace[request] = (uint64_t)pow(1e6, rand() / (RAND_MAX + 1.0));
    }
    bool missed = false;
    for (uint64_t capacity = 1000; capacity <= 100000; capacity *= 100)
    {
        double ratios[PAIRS], built_in = 0;
        long hits[2];
        for (int pair = 0; pair < PAIRS; ++pair)
        {
            double times[2];
            for (int turn = 0; turn < 2; ++turn)
            {
                int side = (pair + turn) % 2;
                times[side] = seconds(side ? plugin : "lru", capacity, &hits[side]);
            }
            ratios[pair] = times[1] / times[0];
            built_in += times[0] / PAIRS / REQUESTS;
        }
        qsort(ratios, PAIRS, sizeof *ratios, ascending);
        bool met = ratios[PAIRS / 2] <= TARGET && hits[0] == hits[1];
        printf("%s the plug-in's time over lru's %.0f ns a request, holding %lu: %.2f (at most %g); "
               "quartiles %.2f "
               "and %.2f; hits %ld and %ld\n",
               met ? "met   " : "MISSED", built_in * 1e9, (unsigned long)capacity, ratios[PAIRS / 2], TARGET,
               ratios[PAIRS / 4], ratios[3 * PAIRS / 4], hits[1], hits[0]);
        missed |= !met;
    }
    return missed;
}
