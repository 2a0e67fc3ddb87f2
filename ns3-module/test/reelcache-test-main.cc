// The entry point for `make test`. Under waf, ns-3's own test-runner takes its place.

#include "ns3/test.h"

#ifdef REELCACHE_TEST_MAIN
int
main(int argc, char* argv[])
{
    return ns3::TestRunner::Run(argc, argv);
}
#endif
