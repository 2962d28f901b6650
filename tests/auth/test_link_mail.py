import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from portal.auth.link_mail import PER_ADDRESS, PER_CLIENT, mail_links
from portal.core.mail import MailServerDown
from tests.auth.visiting import csrf_token, stored_text
from tests.support.mailbox import mail_server
from tests.support.world import words


@pytest.fixture
def mailbox(world):
    with mail_server(world) as mailbox:
        yield mailbox


def ask(site, email, **fields):
    return site.submit("/sign-in", "/sign-in", email=email, **fields)


def test_a_mailed_link_leads_to_the_page_that_was_wanted_and_is_kept_nowhere(world, ana, mailbox, caplog):
    site = world.site()
    assert 'name="next" value="/account?a=1"' in site.get("/account?a=1").text
    ask(site, " ANA@example.org", next="/account?a=1")
    assert world.sql("SELECT 1 FROM login_links") == []
    mail_links(world.runtime)
    mail_links(world.runtime)
    (mail,) = mailbox.to(ana)
    link, secret = re.search(rf"{world.url}(/sign-in/link/([\w-]+)\S*)", mail.get_content()).groups()
    wanted = re.search(r'name="next" value="(.*?)"', site.get(link).text)[1]
    assert site.submit(link, link.partition("?")[0], next=wanted).url == f"{world.url}/account?a=1"
    logged = [record.getMessage() for record in caplog.records if record.name.startswith("portal")]
    assert logged and secret not in stored_text(world) + str(logged)
    assert world.notices(ana) == []


def test_a_stranger_gets_the_same_answer_from_the_same_queries_and_no_mail(world, ana, mailbox):
    site, seen = world.site(), []
    for email in (ana.email, "nobody@example.org"):
        with world.statements() as statements:
            seen.append((ask(site, email).text, statements))
    assert seen[0] == seen[1] and "Check your mail" in seen[0][0]
    mail_links(world.runtime)
    assert [mail["To"] for mail in mailbox.messages] == [ana.email]
    assert world.sql("SELECT 1 FROM link_requests") == []


@pytest.mark.parametrize("email", ["ana@example.org", "nobody@example.org"])
def test_an_address_is_limited_even_in_a_rush(world, ana, mailbox, email):
    site = world.site()
    form = {"csrf_token": csrf_token(site, "/sign-in"), "email": email}
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda _: site.post("/sign-in", data=form).status_code, range(8))
    assert sorted(answers) == [200] * PER_ADDRESS + [429] * (8 - PER_ADDRESS)
    assert ask(site, "other@example.org").status_code == 200
    world.advance(minutes=15)
    assert ask(site, email).status_code == 200


def test_a_client_is_limited_above_what_a_collaboration_behind_one_proxy_needs(world, mailbox):
    site = world.site()
    ask(site, "first@example.org")
    world.sql("UPDATE link_request_counts SET requests = :n", n=PER_CLIENT - 1)
    assert ask(site, "second@example.org").status_code == 200
    refused = ask(site, "third@example.org")
    assert refused.status_code == 429 and "from your network" in words(refused)
    assert PER_CLIENT > 3 * 6000


def test_a_request_waits_for_the_mail_server_and_follows_the_census(world, ana):
    with mail_server(world):
        for email in (ana.email, world.coordinator.email):
            ask(world.site(), email)
    with pytest.raises(MailServerDown):
        mail_links(world.runtime)
    assert world.sql("SELECT 1 FROM login_links") == []
    world.sql("UPDATE members SET email = 'new@example.org' WHERE is_coordinator")
    with mail_server(world) as mailbox:
        mailbox.answers[ana.email] = "451 Greylisted"
        mail_links(world.runtime)
        mailbox.answers.clear()
        world.advance(minutes=2)
        mail_links(world.runtime)
    assert [mail["To"] for mail in mailbox.messages] == [ana.email]
