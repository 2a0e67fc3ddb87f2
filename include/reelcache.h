/* The C interface of reelcache; see docs/c-api.md. Generated from src/ffi by `make header`.
 *
 * A function that can fail returns a reelcache_Status, writes its results only on success,
 * and otherwise leaves a message for reelcache_last_error(). Strings are UTF-8 and end in a zero.
 * A null pointer is an error unless a comment allows it; any other pointer must be valid.
 * A handle is for one thread at a time. */

#ifndef REELCACHE_H
#define REELCACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Rises when a declaration in this header changes in a way that breaks compiled callers.
#define REELCACHE_ABI_VERSION 1

// How a call ended. The numbers never change.
typedef enum reelcache_Status {
  // Success.
  REELCACHE_STATUS_OK = 0,
  // A pointer that is required was null.
  REELCACHE_STATUS_NULL_POINTER = 1,
  // A string was not UTF-8.
  REELCACHE_STATUS_INVALID_UTF8 = 2,
  // A number was NaN or out of range, or an id names nothing.
  REELCACHE_STATUS_BAD_ARGUMENT = 3,
  // The call is not allowed now.
  REELCACHE_STATUS_WRONG_ORDER = 4,
  // The user can mend this by changing a file, a name or an option.
  REELCACHE_STATUS_BAD_INPUT = 5,
  // The input was sound, but the work failed.
  REELCACHE_STATUS_FAILURE = 6,
  // A bug in reelcache or in a plug-in. Free the handle; its answers cannot be trusted.
  REELCACHE_STATUS_PANIC = 7,
} reelcache_Status;

// The index of one cache: which keys it holds, and which leave next.
typedef struct reelcache_Cache reelcache_Cache;

// What a router knows of passing data. The source is whatever answered: an origin or a cache.
typedef struct reelcache_Passage {
  // 1 at the first cache below the source, 2 at the next, and so on.
  uint32_t hops_from_source;
  // The value of `hops_from_source` at the last cache of the delivery path.
  uint32_t path_hops;
  // The capacity of this cache and of those that the data has still to pass.
  uint64_t capacity_ahead;
  // Whether this is the cache nearest the consumer.
  bool is_edge;
  // Whether no cache of the delivery path has a higher betweenness.
  bool is_most_central;
} reelcache_Passage;

// Keys lent by a cache, valid until the next call on it.
typedef struct reelcache_Keys {
  const uint64_t *keys;
  size_t count;
} reelcache_Keys;

// The answer to an offer.
typedef struct reelcache_Offer {
  // Whether the cache now holds the item.
  bool stored;
  // What left to make room for it.
  struct reelcache_Keys evicted;
} reelcache_Offer;

// A link between two nodes, which are numbered from 0.
typedef struct reelcache_NodePair {
  uint32_t a;
  uint32_t b;
} reelcache_NodePair;

// An eviction rule. The cache keeps the index and accounts for space; the rule names victims.
//
// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one
// of `insert`. A callback must not throw, nor call reelcache on the cache that called it.
// Different caches may be on different threads.
typedef struct reelcache_EvictionCallbacks {
  // Passed to `create`. It must stay valid for as long as caches are made.
  void *context;
  // Makes the state of one cache, which the other callbacks receive.
  void *(*create)(void *context, uint64_t capacity, uint64_t seed);
  // Frees that state. Optional.
  void (*destroy)(void *state);
  // A request found the item. Optional.
  void (*hit)(void *state, uint64_t key);
  // A request did not find the item, which may be offered later, or never. Optional.
  void (*miss)(void *state, uint64_t key);
  // An item is about to come in, and items of `shortfall` in total size must leave first.
  // Returning false keeps it out. Optional.
  bool (*accept)(void *state, uint64_t key, uint64_t size, uint64_t shortfall);
  // Forgets one held item and returns its key. It is called only while an item is held.
  uint64_t (*evict)(void *state);
  // The accepted item is now held.
  void (*insert)(void *state, uint64_t key, uint64_t size);
  // A held item was erased from outside. It is not called for what `evict` returned.
  void (*remove)(void *state, uint64_t key);
} reelcache_EvictionCallbacks;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The `REELCACHE_ABI_VERSION` that the library was built with.
uint32_t reelcache_abi_version(void);

// The message of this thread's last failed call, valid until the next one fails. Never null.
const char *reelcache_last_error(void);

// Makes an empty cache under a policy such as `lru` or `sieve+probability:p=0.1`.
// The capacity is in the unit of the sizes offered later. Give each cache its own seed.
enum reelcache_Status reelcache_cache_new(const char *policy,
                                          uint64_t capacity,
                                          uint64_t seed,
                                          struct reelcache_Cache **cache);

// Frees a cache. Null is allowed.
void reelcache_cache_free(struct reelcache_Cache *cache);

// Whether the cache's admission rule needs a passage with each offer.
enum reelcache_Status reelcache_cache_needs_passage(const struct reelcache_Cache *cache, bool *needs);

// Counts one request, and says whether it is a hit.
enum reelcache_Status reelcache_cache_lookup(struct reelcache_Cache *cache, uint64_t key, bool *hit);

// Offers a passing item. One that is held already stays, or is replaced if its size differs.
// `passage` may be null unless `reelcache_cache_needs_passage` says otherwise.
enum reelcache_Status reelcache_cache_offer(struct reelcache_Cache *cache,
                                            uint64_t key,
                                            uint64_t size,
                                            const struct reelcache_Passage *passage,
                                            struct reelcache_Offer *offer);

// Erases an item. It is an error, `WRONG_ORDER`, if the cache does not hold it.
enum reelcache_Status reelcache_cache_remove(struct reelcache_Cache *cache, uint64_t key);

// Changes the capacity. The policy starts afresh, with the items that would have left last.
enum reelcache_Status reelcache_cache_resize(struct reelcache_Cache *cache,
                                             uint64_t capacity,
                                             struct reelcache_Keys *evicted);

// Lists what the cache holds, in ascending order.
enum reelcache_Status reelcache_cache_keys(struct reelcache_Cache *cache, struct reelcache_Keys *keys);

// Reads a capacity as users write it: `100` counts items, and `64MB` counts bytes.
enum reelcache_Status reelcache_parse_cache_size(const char *size, uint64_t *capacity, bool *in_bytes);

// Writes the betweenness centrality of each of `node_count` nodes to `scores`.
enum reelcache_Status reelcache_betweenness(const struct reelcache_NodePair *links,
                                            size_t link_count,
                                            double *scores,
                                            uint32_t node_count);

// Adds an eviction rule for the rest of the process. Its name then works wherever `lru` does.
// The strings and the struct are copied.
enum reelcache_Status reelcache_register_eviction(const char *name,
                                                  const char *summary,
                                                  const struct reelcache_EvictionCallbacks *callbacks);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* REELCACHE_H */
