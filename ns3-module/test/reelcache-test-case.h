// Cases of the ns-3 test suite `reelcache`, each written as a function.

#ifndef REELCACHE_TEST_CASE_H
#define REELCACHE_TEST_CASE_H

#include "ns3/test.h"

namespace ns3::reelcache::test
{

class Suite : public TestSuite
{
  public:
    static bool Add(TestCase* testCase)
    {
        static Suite suite;
        suite.AddTestCase(testCase, QUICK);
        return true;
    }

  private:
    Suite() : TestSuite("reelcache", UNIT)
    {
    }
};

} // namespace ns3::reelcache::test

#define REELCACHE_TEST(Behaviour)                                                                            \
    class Behaviour : public TestCase                                                                        \
    {                                                                                                        \
      public:                                                                                                \
        Behaviour() : TestCase(#Behaviour)                                                                   \
        {                                                                                                    \
        }                                                                                                    \
        void DoRun() override;                                                                               \
    };                                                                                                       \
    const bool g_added##Behaviour = Suite::Add(new Behaviour);                                               \
    void Behaviour::DoRun()

/// ns-3's own macros evaluate their arguments again when they fail, so these must have no effects.
#define EXPECT_EQ(actual, expected) NS_TEST_EXPECT_MSG_EQ((actual), (expected), "")
#define EXPECT_TRUE(condition) NS_TEST_EXPECT_MSG_EQ(bool(condition), true, "")

#endif
