"""Who may use each route, written by hand. Whatever an address names is Ben's, or that of his institution.

A line is: API, page or both; method; path; people; the area of the service tokens that may; the request.

People: (b)en, a (m)ember at his institution, (o)ther representative, his (r)epresentative, (c)oordinator.
`all` is those five. `anyone` adds a stranger and a departed member.
In the request, `name=value` fills the path or else is sent, and a value may name a row of the furnished world.
`+409` is a further answer that those who may can get, once past every check of who they are.
"""

TABLE = """
page GET    /                                            all    -
page GET    /api-docs                                    anyone -
page GET    /sign-in                                     anyone -
page POST   /sign-in                                     anyone -        email=ben@example.org +409
page GET    /sign-in/link/{secret}                       anyone -
page POST   /sign-in/link/{secret}                       anyone -        next=/shifts
page GET    /sign-in/oidc                                anyone -        +404
page GET    /sign-in/oidc/callback                       anyone -        +403
page GET    /setup/{secret}                              anyone -        +409
page POST   /setup/{secret}                              anyone -        +409
page POST   /demo/act-as                                 anyone -        role=coordinator +404
page POST   /sign-out                                    all    -
page POST   /sign-out/everywhere                         all    -
page GET    /account                                     all    -
page POST   /account                                     all    -        phone=1
page POST   /account/tokens                              all    -        name=New
page POST   /tokens/{token_id}/revoke                    b      -
page GET    /integrations                                c      -
page POST   /integrations/tokens                         c      -        name=New scopes=[census:read]
page POST   /integrations/reset-sign-in                  c      -        email=ben@example.org
api  GET    /me                                          all    -
api  PATCH  /me                                          all    -        phone=1
api  GET    /me/tasks                                    all    -
api  DELETE /me/sessions                                 all    -
api  POST   /members/{member_id}/reset-sign-in           c      -
api  GET    /tokens                                      all    -
api  POST   /tokens                                      all    -        name=New
api  POST   /tokens                                      c      -        name=New scopes=[census:read]
api  DELETE /tokens/{token_id}                           b      -
api  DELETE /tokens/{token_id}                           c      -        token_id=service_token
both GET    /audit                                       c      audit

page GET    /census                                      all    -
api  GET    /institutions                                all    census
both POST   /institutions                                c      census   name=New can_travel=true
both GET    /institutions/{institution_id}               all    census
api  PATCH  /institutions/{institution_id}               c      census   name=New
page POST   /institutions/{institution_id}               c      -        name=New can_travel=true
both POST   /institutions/{institution_id}/travel-review c      census   institution_id=dale
page GET    /institutions/{institution_id}/leave         c      -
both POST   /institutions/{institution_id}/leave         c      census
both POST   /institutions/{institution_id}/return        c      census   institution_id=gone
page GET    /institutions/{institution_id}/merge         c      -
both POST   /institutions/{institution_id}/merge         c      -        institution_id=gone into_id=lake +409
api  PUT    /institutions/external/{external_id:path}    c      census   name=New
api  GET    /members                                     all    census
api  GET    /members                                     c      census   email=ben@example.org
both POST   /members                                     c      census   name=New institution_id=lake
api  POST   /members                                     c      -        name=New institution_id=lake is_coordinator=1
both GET    /members/{member_id}                         all    census
api  PATCH  /members/{member_id}                         c      census   name=New
api  PATCH  /members/{member_id}                         c      -        is_coordinator=true
api  PATCH  /members/{member_id}                         c      -        member_id=cora email=new@example.org
page POST   /members/{member_id}                         c      -        name=New
page GET    /members/{member_id}/leave                   c      -
both POST   /members/{member_id}/leave                   c      census
both POST   /members/{member_id}/return                  c      census   member_id=gus
page GET    /members/{member_id}/merge                   c      -
both POST   /members/{member_id}/merge                   c      -        member_id=twin into_id=ben
api  PUT    /members/external/{external_id:path}         c      census   name=New institution={lake.name}
both GET    /duplicates                                  c      -

page GET    /imports                                     c      -
page POST   /imports/{kind}/preview                      c      -        file=census
page POST   /imports/{kind}                              c      -        data=census
api  POST   /imports/census                              c      census   file=census
api  POST   /imports/run-plan                            c      plan     file=plan period_id=draft
api  POST   /imports/balances                            c      ledger   file=balances +422
api  POST   /imports/wishes                              c      -        file=wishes round_id=open_round
api  POST   /census/sync                                 c      census   institutions=[] members=[] +409

both GET    /policy                                      all    plan
api  PATCH  /policy                                      c      plan     min_rest_hours=11
page POST   /policy                                      c      -        min_rest_hours=11
page POST   /policy/name                                 c      -        collaboration_name=New
both GET    /periods                                     all    plan
api  POST   /periods                                     c      plan     name=New first_day=2027-06-07
page GET    /periods/new                                 c      -
page POST   /periods/new                                 c      -        name=New first_day=2027-06-07
both GET    /periods/{period_id}                         all    plan
api  PATCH  /periods/{period_id}                         c      plan     name=New
page POST   /periods/{period_id}/rename                  c      -        name=New
api  DELETE /periods/{period_id}                         c      plan     period_id=draft
page POST   /periods/{period_id}/delete                  c      -        period_id=draft
api  GET    /periods/{period_id}/policy                  all    plan
page GET    /periods/{period_id}/plan                    all    -
both POST   /periods/{period_id}/replan                  c      plan     period_id=draft generate=false
both GET    /periods/{period_id}/close                   c      plan
both POST   /periods/{period_id}/close                   c      plan     period_id=over
both POST   /periods/{period_id}/reopen                  c      plan     period_id=closed reason=Why
api  GET    /periods/{period_id}/blocks                  all    plan
api  POST   /periods/{period_id}/blocks                  c      plan     first_day=2027-01-12 shifts=[day]
page POST   /periods/{period_id}/blocks                  c      -        first_day=2027-01-12 shift_type=day days=1
both GET    /blocks/{block_id}                           all    plan
api  DELETE /blocks/{block_id}                           c      plan     block_id=draft_block
page POST   /blocks/{block_id}/delete                    c      -        block_id=draft_block
page GET    /blocks/{block_id}/change                    c      -
both POST   /blocks/{block_id}/move                      c      plan     first_day=2027-01-12 reason=Why
both POST   /blocks/{block_id}/cancel                    c      plan     reason=Why
both POST   /blocks/{block_id}/seats                     c      plan     mode=shadow points=0
api  GET    /seats                                       all    plan
api  GET    /seats/{seat_id}                             all    plan
api  DELETE /seats/{seat_id}                             c      plan
page POST   /seats/{seat_id}/remove                      c      -

api  GET    /periods/{period_id}/cycle                   all    rounds
both GET    /periods/{period_id}/report                  all    rounds
page GET    /periods/{period_id}/rounds/new              c      -
both POST   /periods/{period_id}/rounds                  c      rounds  period_id=offering closes_at=2027-01-05T12:00Z
api  GET    /rounds                                      all    rounds
both GET    /rounds/{round_id}                           all    rounds
api  PATCH  /rounds/{round_id}                           c      rounds   closes_at=2027-01-05T12:00Z
page POST   /rounds/{round_id}/window                    c      -        closes_at=2027-01-05T12:00Z
both POST   /rounds/{round_id}/open                      c      rounds
both POST   /rounds/{round_id}/close                     c      rounds
both POST   /rounds/{round_id}/abandon                   c      rounds
api  GET    /rounds/{round_id}/progress                  all    rounds
api  GET    /rounds/{round_id}/demand                    all    -

page GET    /wishes                                      all    -
both GET    /rounds/{round_id}/wishes                    all    -
page GET    /rounds/{round_id}/wishes                    brc    -        member_id=ben
api  POST   /rounds/{round_id}/wishes                    brc    -        member_id=ben block_ids=[unwished_block]
api  GET    /rounds/{round_id}/members/{member_id}/wishes brc   -
api  PUT    /rounds/{round_id}/members/{member_id}/wishes brc   -        wishes=[]
page POST   /rounds/{round_id}/members/{member_id}/wishes brc - choice={unwished_block.id}/on_site:{draft_seat.role}
api  PATCH  /wishes/{wish_id}                            brc    -        rank=2
page POST   /wishes/{wish_id}/move                       brc    -        rank=2
api  DELETE /wishes/{wish_id}                            brc    -
page POST   /wishes/{wish_id}/remove                     brc    -
api  GET    /members/{member_id}/absences                brc    -
both POST   /members/{member_id}/absences                brc    -        first_day=2027-02-03 last_day=2027-02-04
api  DELETE /absences/{absence_id}                       brc    -
page POST   /absences/{absence_id}/remove                brc    -
page GET    /periods/{period_id}/maximum                 brc    -        member_id=ben
api  GET    /periods/{period_id}/members/{member_id}/maximum brc -
api  PUT    /periods/{period_id}/members/{member_id}/maximum brc -       blocks=2
page POST   /periods/{period_id}/members/{member_id}/maximum brc -       blocks=2
page GET    /my-institution                              rc     -        institution_id=lake
both POST   /rounds/{round_id}/institutions/{institution_id}/confirm rc -
both POST   /rounds/{round_id}/institutions/{institution_id}/nudge rc -
api  GET    /rounds/{round_id}/institutions/{institution_id}/without-wishes rc -

api  GET    /runs                                        all    -
both POST   /rounds/{round_id}/runs                      c      -        round_id=closed_round seed=2
both GET    /runs/{run_id}                               c      -
page GET    /runs/{run_id}/record                        c      -
both GET    /runs/{run_id}/file                          c      -
both POST   /runs/{run_id}/publish                       c      -
both GET    /rounds/{round_id}/outcome                   all    -        round_id=published_round
both GET    /rounds/{round_id}/outcome                   brc    -        round_id=published_round member_id=ben
page GET    /answer/{secret}                             anyone -
page POST   /answer/{secret}/{offer_id}/accept           anyone -
page POST   /answer/{secret}/{offer_id}/decline          anyone -
both GET    /offers                                      all    -
api  GET    /offers/{offer_id}                           brc    -
both POST   /offers/{offer_id}/accept                    b      -
both POST   /offers/{offer_id}/accept                    b      -        offer_id=proposal
both POST   /offers/{offer_id}/decline                   b      -
both POST   /offers/{offer_id}/withdraw                  rc     -        offer_id=proposal
api  POST   /offers                                      rc     -        seat_id=seat member_id=ben
page GET    /seats/{seat_id}/propose                     orc    -
page POST   /seats/{seat_id}/propose                     rc     -        member_id=ben
page GET    /periods/{period_id}/proposals               c      -

page GET    /periods/{period_id}/release                 all    -
both POST   /periods/{period_id}/release                 c      bookings period_id=offering opens_at=2027-01-05T12:00Z
api  PATCH  /periods/{period_id}/release                 c      bookings opens_at=2027-01-05T12:00Z +409
page POST   /periods/{period_id}/release/move            c      -        opens_at=2027-01-05T12:00Z +409
api  GET    /periods/{period_id}/tiers                   all    bookings
page GET    /book                                        all    -
page GET    /periods/{period_id}/book                    all    -
page GET    /periods/{period_id}/book/changes            all    -
page GET    /shifts                                      all    -
both GET    /roster                                      all    bookings
api  GET    /bookings                                    all    bookings
both POST   /bookings                                    all    -        seat_id=seat
both GET    /bookings/{booking_id}                       all    bookings
both POST   /bookings/{booking_id}/cancel                bc     bookings reason=Why
both POST   /bookings/{booking_id}/request-cancellation  b      -        booking_id=late_booking reason=Why
both POST   /bookings/{booking_id}/withdraw-cancellation b      -        booking_id=asked_booking
both POST   /bookings/{booking_id}/agree-cancellation    c      bookings booking_id=asked_booking
both POST   /bookings/{booking_id}/refuse-cancellation   c      bookings booking_id=asked_booking reason=Why
both POST   /bookings/{booking_id}/no-show               c      bookings booking_id=started_booking reason=Why
both POST   /bookings/{booking_id}/undo-no-show          c      bookings booking_id=missed_booking
api  GET    /cancellations                               all    bookings
page GET    /cancellations                               c      -
api  GET    /covers                                      all    bookings
both POST   /covers/{cover_id}/no-show                   c      bookings reason=Why
both POST   /covers/{cover_id}/undo-no-show              c      bookings cover_id=missed_cover
both GET    /swaps                                       all    bookings
api  POST   /swaps                                       bc     bookings booking_id=booking asked_id=eva note=Why
api  POST   /swaps                                       b      -        booking_id=booking in_return_id=other_booking
page GET    /bookings/{booking_id}/swap                  all    -        q=Dia
page POST   /bookings/{booking_id}/swap                  bc     -        what=[whole] who=anyone note=Why
api  GET    /swaps/{swap_id}                             bc     bookings
api  GET    /swaps/{swap_id}                             all    bookings swap_id=open_swap
both POST   /swaps/{swap_id}/accept                      b      -
both POST   /swaps/{swap_id}/accept                      b      -        swap_id=trade
both POST   /swaps/{swap_id}/decline                     b      -
both POST   /swaps/{swap_id}/withdraw                    bc     bookings swap_id=own_swap

both GET    /rotas                                       all    duties
both POST   /rotas                                       c      duties   name=New week_points=1
both GET    /rotas/{rota_id}                             all    duties
api  PATCH  /rotas/{rota_id}                             c      duties   name=New
page POST   /rotas/{rota_id}                             c      -        name=New
api  DELETE /rotas/{rota_id}                             c      duties   rota_id=empty_rota
page POST   /rotas/{rota_id}/delete                      c      -        rota_id=empty_rota
both POST   /rotas/{rota_id}/rotation                    c      duties   first_day=2027-02-01 weeks=1
both POST   /rotas/{rota_id}/cancel-weeks                c      duties   first_day=2027-01-01
api  GET    /duties                                      all    duties
api  GET    /duties/{duty_id}                            all    duties
page GET    /duties/{duty_id}                            c      -
api  POST   /duties/{duty_id}/assign                     c      duties   member_id=eva
page POST   /duties/{duty_id}/assign                     c      -        member=eva@example.org
both POST   /duties/{duty_id}/unassign                   c      duties   starts_at=2026-12-30T12:00Z
both POST   /duties/{duty_id}/cancel                     c      duties   reason=Why
both GET    /qualifications                              all    duties
api  POST   /qualifications                              c      duties   member_id=eva name={qualification.name}
page POST   /qualifications                              c -  member=eva@example.org name={qualification.name}
api  GET    /qualifications/{qualification_id}           brc    duties
both POST   /qualifications/{qualification_id}/end       c      duties   last_day=2027-01-05
api  GET    /qualified-members                           all    duties
api  GET    /flagged-seats                               all    duties
both GET    /on-duty                                     all    duties
both GET    /uncovered                                   c      duties
page GET    /wall/{secret}                               anyone -
both GET    /displays                                    c      -
both POST   /displays                                    c      -        name=New
api  DELETE /displays/{display_id}                       c      -
page POST   /displays/{display_id}/revoke                c      -

both GET    /periods/{period_id}/quotas                  all    ledger
both GET    /standings                                   all    ledger
both GET    /standings/{institution_id}                  all    ledger
api  GET    /standings/{institution_id}/entries          all    ledger
page GET    /standings/charts                            all    -
page GET    /standings/composition                       all    -
api  GET    /composition                                 all    ledger
both GET    /exports/roster.{extension}                  all    ledger
both GET    /exports/standings.{extension}               all    ledger
both GET    /exports/ledger.{extension}                  all    ledger
both GET    /credits                                     all    ledger
both POST   /credits                          c ledger institution_id=lake period_id=running points=1 reason=Why
api  GET    /credits/{credit_id}                         all    ledger
both POST   /credits/{credit_id}/revoke                  c      ledger   reason=Why
api  GET    /opening-balances                            all    ledger
page GET    /credits/opening-balances                    all    -
api  PUT    /institutions/{institution_id}/opening-balances c   ledger   seat=1 +409
page POST   /credits/opening-balances                    c      -        institution_id=lake seat=1 +409
both GET    /pools                                       all    ledger
both POST   /pools                                       rc     ledger   institution_id=lake partner_ids=[hill] +409
api  GET    /pools/{pool_id}                             all    ledger
both POST   /pools/{pool_id}/accept                      rc     ledger   institution_id=lake
both POST   /pools/{pool_id}/decline                     rc     ledger   institution_id=lake
both POST   /pools/{pool_id}/end                         orc    ledger
both POST   /pools/{pool_id}/end                         c      ledger   pool_id=agreed_pool
api  GET    /institutions/{institution_id}/pool-partners all    ledger

page GET    /inbox                                       all    -
page POST   /inbox/read                                  all    -
page POST   /inbox/{notice_id}/mark                      b      -
page POST   /inbox/{notice_id}/open                      b      -
api  GET    /notices                                     all    -
api  POST   /notices/read                                all    -
api  PATCH  /notices/{notice_id}                         b      -        read=true
both GET    /reminders                                   all    -
api  PATCH  /reminders                                   all    -        shift_hours_before=5
page POST   /reminders                                   all    -        shift_hours_before=5
page GET    /mail                                        c      -
page POST   /mail/retry                                  c      -        +409
page POST   /mail/{notice_id}/retry                      c      -        notice_id=failed_notice +409
api  GET    /mail-failures                               c      -
api  POST   /mail-failures/retry                         c      -        +409
api  POST   /mail-failures/{notice_id}/retry             c      -        notice_id=failed_notice +409
both GET    /calendars                                   all    -
both POST   /calendars                                   all    -        kind=personal
api  DELETE /calendars/{feed_id}                         b      -
page POST   /calendars/{feed_id}/revoke                  b      -
page GET    /calendars/{secret}.ics                      anyone -
both GET    /webhooks                                    c      -
both POST   /webhooks                                    c      -        url={webhook.url} +422
page GET    /webhooks/{webhook_id}                       c      -
api  GET    /webhooks/{webhook_id}/deliveries            c      -
both POST   /webhooks/{webhook_id}/ping                  c      -
both POST   /webhooks/{webhook_id}/retry                 c      -
api  DELETE /webhooks/{webhook_id}                       c      -
page POST   /webhooks/{webhook_id}/remove                c      -

api  GET    /simulations                                 c      -
api  POST   /simulations                                 c      -        periods=1 seeds=1
api  GET    /simulations/{simulation_id}                 c      -
api  DELETE /simulations/{simulation_id}                 c      -
page GET    /what-if                                     c      -
page GET    /what-if/new                                 c      -
page POST   /what-if   c - periods=1 seeds=1 pooling=true live_demand=true reachable_pools=true
page GET    /what-if/{simulation_id}                     c      -
page POST   /what-if/{simulation_id}/delete              c      -
"""
