/* card.md, "Names", and FatFs's calls on them. */
#include "lec_card.h"

/* FatFs would mount a card that was changed without a word, and that card is not recovered. */
int lec_is_working(lec_recorder *r)
{
    if (r->status == LEC_OK && (disk_status(r->volume.pdrv) & STA_NOINIT))
        r->status = LEC_IO_FAILED;
    return r->status == LEC_OK;
}

void lec_check(lec_recorder *r, FRESULT result)
{
    if (result == FR_DISK_ERR || result == FR_NOT_READY || result == FR_WRITE_PROTECTED ||
        result == FR_INVALID_OBJECT)
        r->status = LEC_IO_FAILED;
    else if (result != FR_OK)
        r->status = LEC_BAD_CARD;
}

/* Puts the digits of `number` in place of the last `count` #s of the path. */
static void fill_in(lec_recorder *r, uint32_t number, unsigned count)
{
    for (size_t i = sizeof r->path / sizeof *r->path; count && i--;)
        if (r->path[i] == '#') {
            r->path[i] = (TCHAR)('0' + number % 10);
            number /= 10;
            count--;
        }
}

/* `number` takes the place of the last two #s, if there are any. */
void lec_name(lec_recorder *r, const char *pattern, uint32_t number)
{
    TCHAR *path = r->path;
    lec_clear(path, sizeof r->path);
    *path++ = (TCHAR)('0' + r->settings.drive);
    *path++ = ':';
    *path++ = '/';
    while (*pattern)
        *path++ = (TCHAR)*pattern++;
    fill_in(r, number, 2);
}

/* The file that a layer is written to while its frame is in hand. Layer 0's is the frame's own. */
void lec_name_frame(lec_recorder *r, const lec_stored_frame *frame, unsigned layer)
{
    enum { LETTER = sizeof "0:/000/00/" - 1, LAST_TWO = sizeof "0:/000/00/F0000000.L" - 1 };
    const uint32_t folder = frame->number / LEC_FRAMES_IN_A_FOLDER(r);

    if (layer && !LEC_HAS_LAYER_FILES(r)) {
        lec_name(r, layer < 10 ? "STAGE/#.TMP" : "STAGE/##.TMP", layer);
        return;
    }
    lec_name(r, "###/##/F#######.L##", layer);
    fill_in(r, frame->number, 7);
    fill_in(r, folder % LEC_FOLDERS_IN_A_FOLDER, 2);
    fill_in(r, folder / LEC_FOLDERS_IN_A_FOLDER, 3);
    if (frame->is_protected)
        r->path[LETTER] = 'P';
    if (!LEC_HAS_LAYER_FILES(r)) {
        r->path[LAST_TWO] = 'E';
        r->path[LAST_TWO + 1] = 'C';
    }
}

void lec_open(lec_recorder *r, FIL *file, unsigned mode)
{
    LEC_CALL(r, f_open(file, r->path, (BYTE)(mode | FA_READ | FA_WRITE)));
}

/* Room was made first, so a card that runs out has not told the truth about its free space. */
void lec_append(lec_recorder *r, FIL *file, const uint8_t *bytes, uint32_t size)
{
    UINT written = size;
    LEC_CALL(r, f_write(file, bytes, size, &written));
    if (written != size && r->status == LEC_OK)
        r->status = LEC_BAD_CARD;
}

void lec_close(lec_recorder *r, FIL *file)
{
    LEC_CALL(r, f_close(file));
}

void lec_truncate(lec_recorder *r, uint32_t size)
{
    lec_open(r, &r->cut_file, FA_OPEN_EXISTING);
    LEC_CALL(r, f_lseek(&r->cut_file, size));
    LEC_CALL(r, f_truncate(&r->cut_file));
    lec_close(r, &r->cut_file);
}

void lec_unlink(lec_recorder *r)
{
    LEC_CALL(r, f_unlink(r->path));
}

void lec_make_folder(lec_recorder *r)
{
    FRESULT result = lec_is_working(r) ? f_mkdir(r->path) : FR_OK;
    if (result == FR_DENIED)
        r->status = LEC_CARD_FULL;
    else if (result != FR_EXIST)
        lec_check(r, result);
}

/* FatFs counts them once, and then keeps the count. */
uint32_t lec_free_clusters(lec_recorder *r)
{
    DWORD clusters = 0;
    FATFS *volume;
    lec_name(r, "", 0);
    LEC_CALL(r, f_getfree(r->path, &clusters, &volume));
    return clusters;
}
