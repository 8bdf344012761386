/* The functions of libpq that are used. Include this in place of <libpq-fe.h>. */
#ifndef RELEVI_LEDGER_LIBPQ_H
#define RELEVI_LEDGER_LIBPQ_H

#include <libpq-fe.h>

#include "verifier/cli/on_demand.h"

#define LIBPQ_FILE "libpq.so.5"

#define PQclear ON_DEMAND(LIBPQ_FILE, PQclear)
#define PQcmdStatus ON_DEMAND(LIBPQ_FILE, PQcmdStatus)
#define PQconnectdbParams ON_DEMAND(LIBPQ_FILE, PQconnectdbParams)
#define PQconninfoFree ON_DEMAND(LIBPQ_FILE, PQconninfoFree)
#define PQconninfoParse ON_DEMAND(LIBPQ_FILE, PQconninfoParse)
#define PQdb ON_DEMAND(LIBPQ_FILE, PQdb)
#define PQenterPipelineMode ON_DEMAND(LIBPQ_FILE, PQenterPipelineMode)
#define PQerrorMessage ON_DEMAND(LIBPQ_FILE, PQerrorMessage)
#define PQexec ON_DEMAND(LIBPQ_FILE, PQexec)
#define PQexecParams ON_DEMAND(LIBPQ_FILE, PQexecParams)
#define PQexitPipelineMode ON_DEMAND(LIBPQ_FILE, PQexitPipelineMode)
#define PQfinish ON_DEMAND(LIBPQ_FILE, PQfinish)
#define PQfname ON_DEMAND(LIBPQ_FILE, PQfname)
#define PQftype ON_DEMAND(LIBPQ_FILE, PQftype)
#define PQgetResult ON_DEMAND(LIBPQ_FILE, PQgetResult)
#define PQgetisnull ON_DEMAND(LIBPQ_FILE, PQgetisnull)
#define PQgetlength ON_DEMAND(LIBPQ_FILE, PQgetlength)
#define PQgetvalue ON_DEMAND(LIBPQ_FILE, PQgetvalue)
#define PQnfields ON_DEMAND(LIBPQ_FILE, PQnfields)
#define PQntuples ON_DEMAND(LIBPQ_FILE, PQntuples)
#define PQparameterStatus ON_DEMAND(LIBPQ_FILE, PQparameterStatus)
#define PQpipelineSync ON_DEMAND(LIBPQ_FILE, PQpipelineSync)
#define PQprepare ON_DEMAND(LIBPQ_FILE, PQprepare)
#define PQreset ON_DEMAND(LIBPQ_FILE, PQreset)
#define PQresultErrorField ON_DEMAND(LIBPQ_FILE, PQresultErrorField)
#define PQresultMemorySize ON_DEMAND(LIBPQ_FILE, PQresultMemorySize)
#define PQresultStatus ON_DEMAND(LIBPQ_FILE, PQresultStatus)
#define PQsendQueryPrepared ON_DEMAND(LIBPQ_FILE, PQsendQueryPrepared)
#define PQsetNoticeProcessor ON_DEMAND(LIBPQ_FILE, PQsetNoticeProcessor)
#define PQsocket ON_DEMAND(LIBPQ_FILE, PQsocket)
#define PQstatus ON_DEMAND(LIBPQ_FILE, PQstatus)
#define PQtransactionStatus ON_DEMAND(LIBPQ_FILE, PQtransactionStatus)
#define PQuser ON_DEMAND(LIBPQ_FILE, PQuser)

#endif
