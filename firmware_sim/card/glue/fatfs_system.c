/* What FatFs asks of its system, for any ffconf.h, on a host with one thread. */
#include <stdlib.h>

#include "ff.h"

#if !FF_FS_NORTC
/* 1 January 2020. A clock that stands still makes every run the same. */
DWORD get_fattime(void) { return ((DWORD)(2020 - 1980) << 25) | (1u << 21) | (1u << 16); }
#endif

#if FF_USE_LFN == 3
void *ff_memalloc(UINT size) { return malloc(size); }
void ff_memfree(void *block) { free(block); }
#endif

#if FF_FS_REENTRANT && defined(FF_SYNC_t) /* before R0.15 */
int ff_cre_syncobj(BYTE volume, FF_SYNC_t *lock) { (void)volume; (void)lock; return 1; }
int ff_del_syncobj(FF_SYNC_t lock) { (void)lock; return 1; }
int ff_req_grant(FF_SYNC_t lock) { (void)lock; return 1; }
void ff_rel_grant(FF_SYNC_t lock) { (void)lock; }
#elif FF_FS_REENTRANT
int ff_mutex_create(int volume) { (void)volume; return 1; }
void ff_mutex_delete(int volume) { (void)volume; }
int ff_mutex_take(int volume) { (void)volume; return 1; }
void ff_mutex_give(int volume) { (void)volume; }
#endif

#if FF_MULTI_PARTITION
PARTITION VolToPart[FF_VOLUMES]; /* zeros: find the volume on drive 0 */
#endif

#if FF_STR_VOLUME_ID && !defined(FF_VOLUME_STRS)
const char *VolumeStr[FF_VOLUMES] = {"SD"};
#endif
