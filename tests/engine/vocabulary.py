"""The words of generated forms, in English and French. They are all made up."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """A question, a group or a choice."""

    name: str
    english: str
    french: str


def terms(text: str) -> list[Term]:
    """From "name|English|French", with semicolons between the terms."""
    return [Term(*part.strip().split("|")) for part in text.split(";")]


QUESTIONS = {
    "integer": terms(
        """cattle|How many cattle do you keep?|Combien de bovins avez-vous ?;
        sold_cattle|Cattle sold this year|Bovins vendus cette année; goats|Goats|Chèvres;
        hh_size|How many people live here?|Combien de personnes vivent ici ?;
        age|Age (years)|Âge (ans); under5|Children < 5 years|Enfants < 5 ans;
        rooms|Number of rooms|Nombre de pièces; nets|Bed nets, in all|Moustiquaires, en tout;
        trees|Trees/shrubs planted|Arbres/arbustes plantés; bags|Bags harvested|Sacs récoltés;
        days|Days worked in the last 7|Jours travaillés sur 7; hens|Hens & ducks|Poules & canards;
        minutes|Minutes to the water point|Minutes jusqu'au point d'eau;
        meals|Meals eaten yesterday|Repas pris hier; calves|Calves born|Veaux nés;
        visits|Visits by the extension officer|Visites du conseiller"""
    ),
    "decimal": terms(
        """milk|Milk (litres/day)|Lait (litres/jour); farm_ha|Farm size, ha|Superficie, ha;
        muac|MUAC (cm)|PB (cm); price|Price per kg|Prix au kg; dbh|Diameter, cm|Diamètre, cm;
        income|Last month's income|Revenu du mois dernier; seed_kg|Seed used (kg)|Semences (kg);
        fees|School fees paid|Frais de scolarité; km|Distance to market - km|Distance au marché"""
    ),
    "text": terms(
        """respondent|Respondent's name|Nom du répondant; remarks|Remarks|Remarques;
        card_no|Number on the card|Numéro de la carte; variety|Variety|Variété;
        landmark|Nearest landmark|Repère le plus proche"""
    ),
    "date": terms(
        """sown|Date of sowing|Date du semis; born|Date of birth|Date de naissance;
        vaccinated|Last vaccination|Dernière vaccination; moved|When did you move in?|Arrivée"""
    ),
    "select_one": terms(
        """main_kind|Which is the main one?|Lequel est le principal ?; usual|Usual kind|Type usuel;
        preferred|Which do you prefer?|Lequel préférez-vous ?; first|First choice|Premier choix;
        observed_kind|Observe: which is it?|Observez : lequel ?; last_year|And last year?|Avant ?;
        reported|As reported by the head|Selon le chef; best|Best of them|Le meilleur"""
    ),
    "select_multiple": terms(
        """used|Which did you use? (tick all)|Lesquels utilisez-vous ?; known|Known|Connus;
        bought|Bought/received|Achetés/reçus; wanted|Which do you need?|Lesquels faut-il ?;
        seen|Seen on the farm|Vus à la ferme; lost|Lost this season|Perdus cette saison"""
    ),
    "yes_no": terms(
        """keeps|Do you keep livestock?|Avez-vous du bétail ?; irrigated|Irrigated?|Irrigué ?;
        latrine|Is there a latrine?|Y a-t-il des latrines ?; credit|Any loan?|Un prêt ?;
        in_coop|Member of a co-op?|Membre d'une coopérative ?; ill|Ill last week?|Malade ?;
        owns_land|Do you own land?|Avez-vous des terres ?; school|In school?|Scolarisé ?"""
    ),
    "geopoint": terms("gps|GPS of the house|GPS de la maison; well_gps|The well|Le puits"),
}

GROUPS = terms(
    """household|Household|Ménage; stock|Livestock|Élevage; wash|Water/sanitation|Eau/hygiène;
    farm|B. The farm|B. La ferme; health|Health|Santé; money|Income & credit|Revenus & crédit"""
)
REPEATS = terms(
    """member|Household member|Membre; herd|Herd|Troupeau; parcel|Parcel|Parcelle;
    child|Child|Enfant; sale|Sale|Vente; pond|Pond|Étang"""
)
PLOT, SUBPLOT = terms("plot|Plot|Placette; subplot|Subplot|Sous-placette")
CONSENT = terms("consent|Do you agree to take part?|Acceptez-vous de participer ?")[0]
OTHER = terms("other|Other|Autre")[0]
UNKNOWN = terms("dk|Don't know|Ne sait pas")[0]
YES_NO = terms("yes|Yes|Oui; no|No|Non")

CHOICE_LISTS = {
    "crop": terms("maize|Maize|Maïs; rice|Rice|Riz; beans|Beans|Haricots; tef|Tef|Teff"),
    "water": terms("tap|Piped water|Robinet; well|Well, covered|Puits; river|River|Rivière"),
    "fuel": terms("wood|Firewood|Bois; gas|Gas (LPG)|Gaz (GPL); dung|Dung cake|Bouse"),
    "animal": terms("cow|Cow|Vache; goat|Goat|Chèvre; sheep|Sheep|Mouton; pig|Pig|Porc"),
    "roof": terms("iron|Iron sheets|Tôle; thatch|Thatch|Chaume; tile|Tiles|Tuiles"),
    "input": terms("urea|Urea|Urée; npk|NPK 15-15-15|NPK 15-15-15; manure|Manure|Fumier"),
    "band": terms("low|Under 5|Moins de 5; mid|5-14|5-14; high|15+|15+"),
}
#: Each by what makes it awkward.
AWKWARD_LISTS = {
    "slash in a choice": terms(
        "maize|Maize/corn|Maïs; beans|Beans/peas|Haricots/pois; rice|Rice|Riz; peas|Peas|Pois"
    ),
    "labels run together": terms(
        "maize|Maize|Maïs; bran|Bran|Son; mb|Maize bran|Son de maïs; hay|Hay|Foin"
    ),
    "names spell a label": terms(
        "sweet|Sweet potato|Patate douce; potato|Potato|Pomme de terre; yam|Yam|Igname"
    ),
    "labels are other names": terms("1|0|0; 2|1|1; 3|2|2; 4|3+|3+"),
    "label shared by languages": terms("1|Raisin|Raisin sec; 2|Grape|Raisin; 3|Plum|Prune"),
    "labels look like blanks": terms("none|None|Aucun; na|N/A|N/A; some|Some|Un peu"),
    "names with points": terms("1.1|Hoe|Houe; 1.10|Plough|Charrue; 2.1|Tractor|Tracteur"),
}

DISTRICTS = terms("north|North|Nord; south|South|Sud")
#: Two for each district.
WARDS = terms("n1|Hilltop|Colline; n2|Market|Marché; s1|Lakeside|Lac; s2|Station|Gare")
CENTRAL_WARD = terms("central|Central|Centre")[0]

#: Labels that a form may well have twice.
COMMON_LABELS = terms("_|How many?|Combien ?; _|Quantity|Quantité; _|Which?|Lequel ?")
#: Names that the package or a server has a use for too.
TAKEN_NAMES = ("weight", "status", "visit_status", "cluster", "title", "role", "stratum", "lat")

#: What an interviewer types in a question of text.
TEXT_ANSWERS = (
    "Amina",
    "near the school",
    "007",
    "N'Diaye, A.",
    "12",
    'the "big" one',
    "राम",
    "a;b",
)

_CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопщрстувшжыз")


def in_cyrillic(text: str) -> str:
    """The text of a made-up third language, in another script."""
    return text.lower().translate(_CYRILLIC).capitalize()
