// The checks of the C tests. A test ends with `return report();`.

#ifndef EXPECT_H
#define EXPECT_H

#include <reelcache.h>

#include <stdio.h>
#include <string.h>

static int passed;
static int failed;

static inline void
record(bool holds, const char* check, const char* file, int line)
{
    ++*(holds ? &passed : &failed);
    if (!holds)
    {
        fprintf(stderr, "%s:%d: failed: %s\n  last error: %s\n", file, line, check, reelcache_last_error());
    }
}

static inline int
report(void)
{
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0;
}

#define EXPECT(condition) record(condition, #condition, __FILE__, __LINE__)
#define EXPECT_OK(call) EXPECT((call) == REELCACHE_STATUS_OK)

// The call fails with that status, and its message has those words.
#define EXPECT_ERROR(call, status, words)                                                                    \
    EXPECT((call) == REELCACHE_STATUS_##status && strstr(reelcache_last_error(), words) != NULL)

#endif
