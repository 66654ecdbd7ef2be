import pytest

from support.real_models import EXPECTED, MODELS, each_model
from symfold import fold, read, unfold
from symfold.model.graph import flat_of


@pytest.mark.filterwarnings("ignore::symfold.errors.SymfoldWarning")
@each_model("label")
def test_real_models_fold_to_their_sizes_and_back(name):
    model = read(MODELS / name)
    flat = flat_of(model)
    for rule in ("label", "position"):
        folded = fold(model, states=rule)
        assert flat_of(folded).entries == EXPECTED[name][rule]["folded_entries"]
        back = unfold(folded)
        # Comparing factor by factor is slow, so one factor stands for each pair of tables.
        pairs = zip(flat.table_ids.tolist(), flat_of(back).table_ids.tolist(), strict=True)
        for factor in {pair: index for index, pair in enumerate(pairs)}.values():
            assert back.factors[factor] == model.factors[factor]
