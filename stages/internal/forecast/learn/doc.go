// Package learn fits and scores classifiers for a rare event.
//
// # Method
//
// [FitLogistic] is logistic regression with a ridge penalty, on standardised features, by Newton's method.
// [FitBoosted] is gradient boosting of shallow trees on the log loss, with splits chosen from histograms.
// [AveragePrecision] measures a ranking.
//
// # Invariants
//
// Nothing is random, and no sum depends on the number of threads.
//
// # Cost
//
// For n rows of w features, a Newton step takes O(nw² + w³). Boosting sorts each feature once, stores a
// byte for each value, and then takes O(nw) for each level of each tree.
package learn
