/* Marks the symbols that a shared build exports. Everything else is hidden. */
#ifndef FREQTRACK_EXPORT_H
#define FREQTRACK_EXPORT_H

#if defined(FREQTRACK_STATIC)
#define FREQTRACK_API
#elif defined(_WIN32) && defined(FREQTRACK_BUILDING)
#define FREQTRACK_API __declspec(dllexport)
#elif defined(_WIN32)
#define FREQTRACK_API __declspec(dllimport)
#else
#define FREQTRACK_API __attribute__((visibility("default")))
#endif

#endif
