#include "receiver/core/journal.h"

#include <string.h>

#include "support/array.h"

void *bc_journal_add(bc_journal *journal, uint64_t needed)
{
    uint64_t keep = journal->first + BC_JOURNAL_KEPT;
    if (journal->end >= keep + BC_JOURNAL_KEPT && needed >= keep) {
        memmove(journal->entries, (char *)journal->entries + BC_JOURNAL_KEPT * journal->entry_bytes,
                (size_t)(journal->end - keep) * journal->entry_bytes);
        journal->first = keep;
    }
    size_t count = (size_t)(journal->end - journal->first);
    if (!bc_array_reserve(&journal->entries, &journal->room, count + 1, journal->entry_bytes))
        return NULL;
    return bc_journal_at(journal, journal->end++);
}
